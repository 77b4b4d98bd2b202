// Tries every support, depth first, projecting the later columns off the earlier ones on the way.

#include <algorithm>
#include <span>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/greedy/methods.h"

namespace lacuna {
namespace {

constexpr double kExact = 1e-9;  // Projections lose a few digits more than least squares does.

class Exhaustion {
 public:
  Exhaustion(const UnitColumns& columns, const L1Problem& problem, Monitor& monitor,
             Workspace& workspace)
      : problem_(problem),
        monitor_(monitor),
        height_(problem.equations()),
        enough_(std::max(kExact, problem.misfit.epsilon)),
        least_(Norm(problem.y)) {
    Buffer<double>& first = levels_.emplace_back(AllColumns(columns.op(), workspace));
    first.insert(first.end(), problem.y.begin(), problem.y.end());
  }

  // Returns whether larger supports are worth trying.
  bool TryAll(Index size) {
    levels_.resize(size + 1, Buffer<double>(levels_[0].size()));
    Extend(size, 0);
    return !Finished();
  }

  const std::vector<Index>& best() const { return best_; }
  double least() const { return least_; }

 private:
  bool Finished() { return least_ <= enough_ || monitor_.Interrupted(); }

  // The residual is kept as one more column.
  std::span<double> Column(Index level, Index k) {
    return std::span(levels_[level]).subspan(k * height_, height_);
  }

  // NOLINTNEXTLINE(misc-no-recursion)
  void Extend(Index remaining, Index from) {
    const Index level = std::ssize(chosen_);
    const Index width = problem_.width();
    const Index last = problem_.unknowns();
    for (Index entry = from; entry + remaining <= problem_.entries() && least_ > enough_; ++entry) {
      if (remaining > 1 && Finished()) return;
      // A complete support needs only its residual.
      const Index later = remaining > 1 ? (entry + 1) * width : last;
      const auto each_other = [&](Index first, const auto& visit) {
        for (Index k = first; k < (entry + 1) * width; ++k) visit(k);
        for (Index k = later; k <= last; ++k) visit(k);
      };
      each_other(entry * width, [&](Index k) {
        std::ranges::copy(Column(level, k), Column(level + 1, k).begin());
      });
      for (Index part = entry * width; part < (entry + 1) * width; ++part) {
        const std::span<const double> direction = Column(level + 1, part);
        const double squared = Dot(direction, direction);
        if (squared < kExact * kExact) continue;
        each_other(part + 1, [&](Index k) {
          AddScaled(-Dot(direction, Column(level + 1, k)) / squared, direction,
                    Column(level + 1, k));
        });
      }
      chosen_.push_back(entry);
      Note(Norm(Column(level + 1, last)));
      if (remaining > 1) Extend(remaining - 1, entry + 1);
      chosen_.pop_back();
    }
  }

  void Note(double residual) {
    if (residual >= (1 - 1e-12) * least_) return;
    least_ = residual;
    best_ = chosen_;
  }

  const L1Problem& problem_;
  Monitor& monitor_;
  Index height_;
  double enough_;
  std::vector<Buffer<double>> levels_;
  std::vector<Index> chosen_;
  std::vector<Index> best_;
  double least_;
};

}  // namespace

Buffer<double> SearchExhaustively(const UnitColumns& columns, const L1Problem& problem, Index terms,
                                  Monitor& monitor, Workspace& workspace) {
  Exhaustion search(columns, problem, monitor, workspace);
  const auto fitted = [&] {
    Buffer<double> x(problem.unknowns(), 0.0);
    Monitor unlimited =
        Monitor::Unlimited();  // The best support deserves its fit even when time is up.
    FitOnEntries(problem, search.best(), x, unlimited, workspace);
    return x;
  };
  for (Index size = 1; size <= terms; ++size) {
    const bool more = search.TryAll(size);
    if (!monitor.Continue({.residual_norm = search.least()}, fitted) || !more) break;
  }
  return fitted();
}

}  // namespace lacuna
