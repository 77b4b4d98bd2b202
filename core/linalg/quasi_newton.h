// Search directions by limited-memory BFGS (Nocedal, 1980), in float.

#ifndef LACUNA_CORE_LINALG_QUASI_NEWTON_H_
#define LACUNA_CORE_LINALG_QUASI_NEWTON_H_

#include <array>
#include <span>

#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Each iteration writes `gradient()`, asks for the `Next` direction, and then `Take`s a step.
class QuasiNewton {
 public:
  QuasiNewton(Index size, Workspace& workspace);

  std::span<float> gradient() { return Vector(kGradient); }
  std::span<const float> Next();
  double slope() const { return slope_; }  // Of the function along that direction.
  double suggested_step() const { return pairs_ == 0 ? 0 : 1; }

  // point += step * direction.
  void Take(double step, std::span<double> point);

 private:
  static constexpr int kMemory = 4;
  static constexpr int kGradient = 2 * kMemory;
  static constexpr int kDirection = kGradient + 1;

  std::span<float> Vector(int number) { return std::span(storage_).subspan(number * size_, size_); }
  std::span<float> Step(int pair) { return Vector(pair % kMemory); }
  std::span<float> Change(int pair) { return Vector(kMemory + pair % kMemory); }

  // target = scale * (target + factor * source); returns the dot product of that with `probe`.
  double Update(std::span<float> target, double factor, std::span<const float> source, double scale,
                std::span<const float> probe);

  Index size_;
  Workspace& workspace_;
  Buffer<float> storage_;
  std::array<double, kMemory> curvatures_{};
  int pairs_ = 0;  // Steps taken since the memory was last cleared.
  double slope_ = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_QUASI_NEWTON_H_
