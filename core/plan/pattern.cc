#include "core/plan/pattern.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <numbers>

#include "core/linalg/validation.h"
#include "core/model/sensing/layout.h"
#include "core/operators/instruments/nonuniform_fft.h"
#include "core/plan/patterns/grid_patterns.h"
#include "core/plan/patterns/point_spread.h"
#include "core/plan/patterns/trajectories.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

constexpr Index kMostEntries = Index{1} << 30;  // Of a signal, and of its samples.
constexpr int kMostDecay = 8;
constexpr double kDefaultTurns = 4;
constexpr double kLeastTurns = 0.01;
constexpr double kMostTurns = 1e4;

bool IsMask(PatternKind kind) { return !IsTrajectory(kind) && kind != PatternKind::kPoissonGap; }

absl::Status CheckOptions(const PatternSpec& spec) {
  struct Option {
    const char* name;
    bool given;
    bool allowed;
    const char* owners;
  };
  const bool mask = IsMask(spec.kind);
  const char* masks = "variable-density, poisson-disc and lines";
  for (const Option& option : std::initializer_list<Option>{
           {"centered", spec.centered, mask, masks},
           {"full_center", spec.full_center.has_value(), mask, masks},
           {"decay", spec.decay.has_value(), mask, masks},
           {"frames", spec.frames.has_value(), !IsTrajectory(spec.kind), "patterns on a grid"},
           {"points", spec.points.has_value(), IsTrajectory(spec.kind), "radial and spiral"},
           {"golden", spec.golden, spec.kind == PatternKind::kRadial, "radial"},
           {"turns", spec.turns.has_value(), spec.kind == PatternKind::kSpiral, "spiral"}}) {
    if (option.given && !option.allowed)
      return Invalid("`", option.name, "` is set, but is only for ", option.owners);
  }
  if (spec.count.has_value() == spec.acceleration.has_value())
    return Invalid("give exactly one of `count` and `acceleration`");
  if (spec.acceleration && (*spec.acceleration < 1 || !std::isfinite(*spec.acceleration)))
    return Invalid("`acceleration` is ", *spec.acceleration, ", but must be finite and at least 1");
  if (spec.decay && (*spec.decay < 0 || *spec.decay > kMostDecay))
    return Invalid("`decay` is ", *spec.decay, ", but must be from 0 to ", kMostDecay);
  if (spec.turns &&
      (std::isnan(*spec.turns) || *spec.turns < kLeastTurns || *spec.turns > kMostTurns))
    return Invalid("`turns` is ", *spec.turns, ", but must be from ", kLeastTurns, " to ",
                   kMostTurns);
  if (spec.frames && *spec.frames < 1)
    return Invalid("`frames` is ", *spec.frames, ", but must be at least 1");
  if (spec.points && *spec.points < 1)
    return Invalid("`points` is ", *spec.points, ", but must be at least 1");
  return absl::OkStatus();
}

absl::Status CheckAxes(PatternKind kind, const Shape& shape) {
  const Index axes = std::ssize(shape);
  const char* need = nullptr;
  if (kind == PatternKind::kLines && axes < 2) need = "lines need at least two axes";
  if (kind == PatternKind::kRadial && axes != 2 && axes != 3)
    need = "spokes need two or three axes";
  if (kind == PatternKind::kSpiral && axes != 2) need = "a spiral needs two axes";
  if (kind == PatternKind::kPoissonGap && (axes != 1 || shape[0] > kLongestSchedule))
    need = "a Poisson-gap schedule has one axis, of at most 2^20 points";
  return need == nullptr ? absl::OkStatus()
                         : Invalid("`shape` is ", ShapeText(shape), ", but ", need);
}

// The count that samples in full: every point or line, or paths a cycle apart at the band's edge.
double FullCount(const PatternRecipe& recipe) {
  const auto n = static_cast<double>(std::ranges::max(recipe.shape));
  if (recipe.kind == PatternKind::kSpiral) return n / (2 * recipe.turns);
  if (recipe.kind == PatternKind::kRadial)
    return std::numbers::pi / 2 * (recipe.shape.size() == 2 ? n : n * n);
  return static_cast<double>(EntryCount(recipe.grid()));
}

Index DefaultPoints(const PatternRecipe& recipe) {
  const Index n = std::ranges::max(recipe.shape);
  if (recipe.kind == PatternKind::kSpiral)
    return static_cast<Index>(std::ceil(std::numbers::pi * recipe.turns * n));
  if (recipe.kind == PatternKind::kRadial) return n;
  return recipe.kind == PatternKind::kLines ? recipe.shape.back() : 1;
}

Index CenterCount(const Shape& grid, Index side) {
  Index count = 1;
  for (const Index n : grid) count *= std::min(n, side);
  return count;
}

absl::StatusOr<Index> FullCenter(const std::optional<Index>& given, const Shape& grid,
                                 Index count) {
  // Scans commonly calibrate on about 8% of an axis.
  constexpr Index kPartOfAxis = 12;
  constexpr Index kPartOfCount = 3;
  if (!given) {
    Index side = std::min(std::ranges::min(Squeezed(grid)) / kPartOfAxis, count / kPartOfCount);
    while (side > 1 && kPartOfCount * CenterCount(grid, side) > count) --side;
    return std::max<Index>(side, 1);
  }
  if (*given < 0 || *given > std::ranges::max(grid))
    return Invalid("`full_center` is ", *given, ", but must be from 0 to ", std::ranges::max(grid));
  if (CenterCount(grid, *given) > count) {
    return Invalid("`full_center` is ", *given, ", which alone takes ", CenterCount(grid, *given),
                   " of a count of ", count, "; make it smaller, or measure more");
  }
  return *given;
}

absl::StatusOr<PatternRecipe> ResolveRecipe(const PatternSpec& spec) {
  const int default_decay = spec.kind == PatternKind::kVariableDensity ? 2
                            : spec.kind == PatternKind::kLines         ? 1
                                                                       : 0;
  PatternRecipe recipe{.kind = spec.kind,
                       .shape = spec.shape,
                       .seed = spec.seed,
                       .centered = spec.centered,
                       .decay = spec.decay.value_or(default_decay),
                       .golden = spec.golden,
                       .turns = spec.turns.value_or(kDefaultTurns)};
  recipe.points = spec.points.value_or(DefaultPoints(recipe));
  const double full = FullCount(recipe);
  recipe.count =
      spec.count ? *spec.count : std::max<Index>(1, std::llround(full / *spec.acceleration));
  const Index most = IsTrajectory(spec.kind) ? kMostEntries : EntryCount(recipe.grid());
  if (recipe.count < 1 || recipe.count > most)
    return Invalid("`count` is ", recipe.count, ", but must be from 1 to ", most);
  if (recipe.points > kMostEntries / recipe.count)
    return Invalid("a pattern can have at most 2^30 samples; lower `count` or `points`");
  if (IsMask(spec.kind)) {
    LACUNA_ASSIGN_OR_RETURN(recipe.full_center,
                            FullCenter(spec.full_center, recipe.grid(), recipe.count));
  }
  return recipe;
}

double PatternBytes(const PatternOutline& outline) {
  constexpr double kBytesPerEntry = 48;   // Two complex vectors, and a transform's scratch.
  constexpr double kBytesPerSample = 40;  // Its position, and its value.
  const Shape& frame = outline.recipe.shape;
  return kBytesPerEntry * EntryCount(frame) + kBytesPerSample * outline.samples +
         (IsTrajectory(outline.recipe.kind) ? NonuniformFftBytes(frame, outline.samples)
                                            : TableBytes(frame, /*with_dct_factors=*/false));
}

}  // namespace

absl::StatusOr<PatternOutline> OutlinePattern(const PatternSpec& spec) {
  LACUNA_RETURN_IF_ERROR(CheckOptions(spec));
  LACUNA_RETURN_IF_ERROR(CheckShape(spec.shape));
  LACUNA_RETURN_IF_ERROR(CheckAxes(spec.kind, spec.shape));
  PatternOutline outline{.recipe = {}, .frames = spec.frames.value_or(1), .shape = spec.shape};
  if (spec.frames) outline.shape.insert(outline.shape.begin(), outline.frames);
  LACUNA_RETURN_IF_ERROR(CheckShape(outline.shape));
  if (EntryCount(outline.shape) > kMostEntries) {
    return Invalid("the pattern's shape is ", ShapeText(outline.shape),
                   ", but can have at most 2^30 entries");
  }
  LACUNA_ASSIGN_OR_RETURN(outline.recipe, ResolveRecipe(spec));
  outline.samples = outline.frames * outline.recipe.count * outline.recipe.points;
  outline.acceleration = FullCount(outline.recipe) / outline.recipe.count;
  outline.bytes = PatternBytes(outline);
  return outline;
}

Pattern DrawPattern(const PatternOutline& outline, Workspace& workspace) {
  const PatternRecipe& recipe = outline.recipe;
  Pattern pattern;
  if (IsTrajectory(recipe.kind)) {
    pattern.trajectory = DrawTrajectory(recipe);
    pattern.coherence = PeakSideLobe(recipe.shape, pattern.trajectory, workspace);
    return pattern;
  }
  pattern.indices.reserve(outline.samples);
  const Index frame_size = EntryCount(recipe.shape);
  for (Index frame = 0; frame < outline.frames; ++frame) {
    const std::vector<Index> positions = DrawOnGrid(recipe, frame);
    pattern.coherence =
        std::max(pattern.coherence, PeakSideLobe(recipe.shape, positions, workspace));
    for (const Index position : positions) pattern.indices.push_back(frame * frame_size + position);
  }
  return pattern;
}

}  // namespace lacuna
