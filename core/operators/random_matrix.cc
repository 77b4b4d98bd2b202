#include "core/operators/random_matrix.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <stop_token>
#include <utility>

#include "core/linalg/buffer.h"
#include "core/linalg/random.h"

namespace lacuna {

DenseMatrix DrawMatrix(const RandomMatrix& recipe, Index columns, Workspace& workspace,
                       const std::stop_token& stop) {
  constexpr Index kGrain = 1 << 14;
  const Field field = FieldOf(recipe.kind);
  const Index reals = columns * Width(field);
  const double scale = 1 / std::sqrt(recipe.rows * Width(field));
  Buffer<double> entries(recipe.rows * reals);
  workspace.ForRanges(recipe.rows, std::max<Index>(1, kGrain / reals), [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) {
      RandomStream random(recipe.seed, RandomUse::kMatrix, row);
      for (Index done = 0; done < reals && !stop.stop_requested(); done += kGrain) {
        const std::span values(&entries[row * reals + done], std::min(kGrain, reals - done));
        if (recipe.kind == RandomKind::kRademacher) {
          for (double& value : values) value = scale * random.Sign();
        } else {
          random.FillNormal(values, scale);
        }
      }
    }
  });
  return {.rows = recipe.rows,
          .columns = columns,
          .field = field,
          .entries = SharedValues::Adopt(std::move(entries))};
}

}  // namespace lacuna
