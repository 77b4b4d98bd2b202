// Parallel passes over long vectors.

#ifndef LACUNA_CORE_RUNTIME_REDUCE_H_
#define LACUNA_CORE_RUNTIME_REDUCE_H_

#include <algorithm>
#include <type_traits>

#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Entries per part of a pass: long enough to repay handing it to another core.
inline constexpr Index kPassGrain = 1 << 13;

// Combines `pass(begin, end)` over ranges that cover [0, count), with the result's `+=`, in an
// order that does not depend on the cores.
template <typename Pass>
auto Reduce(Workspace& workspace, Index count, const Pass& pass, Index grain = kPassGrain) {
  using Result = std::invoke_result_t<Pass, Index, Index>;
  static_assert(std::is_trivially_copyable_v<Result>);
  if (count <= grain) return pass(0, count);
  const auto results = workspace.Borrow<Result>((count + grain - 1) / grain);
  workspace.ForRanges(count, grain,
                      [&](Index begin, Index end) { results[begin / grain] = pass(begin, end); });
  Result total = results[0];
  for (const Result& result : results.subspan(1)) total += result;
  return total;
}

// Calls `function` with the field's width as a compile-time constant, so that its loops vectorise.
template <typename Function>
auto WithWidth(Field field, const Function& function) {
  if (field == Field::kComplex) return function(std::integral_constant<Index, 2>());
  return function(std::integral_constant<Index, 1>());
}

// The same for any width; those above two stay run-time numbers.
template <typename Function>
auto WithWidth(Index width, const Function& function) {
  if (width > 2) return function(width);
  return WithWidth(width == 2 ? Field::kComplex : Field::kReal, function);
}

// The same again, with constants also for the widths of gradients in two and three axes.
template <typename Function>
auto WithGroupWidth(Index width, const Function& function) {
  if (width == 3) return function(std::integral_constant<Index, 3>());
  if (width == 4) return function(std::integral_constant<Index, 4>());
  if (width == 6) return function(std::integral_constant<Index, 6>());
  return WithWidth(width, function);
}

// The squared magnitude of entry j.
template <typename Width, typename T>
T Squared(Width width, const T* v, Index j) {
  T sum = v[j * width] * v[j * width];
  for (Index k = 1; k < width; ++k) sum += v[j * width + k] * v[j * width + k];
  return sum;
}

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_REDUCE_H_
