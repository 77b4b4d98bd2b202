#include "client/cli/flags/sensing.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/cli/formats/failure.h"

namespace lacuna::cli {

NdArray ToMask(NdArray array) {
  const NdArray sizes = Magnitudes(std::move(array));
  const Details& details = sizes.details;
  NdArray mask{.shape = {sizes.shape.begin() + (details.is_colour ? 1 : 0), sizes.shape.end()},
               .values = {},
               .details = details};
  mask.values.resize(EntryCount(mask.shape));
  for (std::int64_t i = 0; i < sizes.size(); ++i) {
    if (std::isnan(sizes.values[i])) Refuse(details.path, ": entry ", i, " is not a number");
    const std::int64_t place = i % mask.size();
    if (sizes.values[i] != 0 && (details.transparent.empty() || !details.transparent[place]))
      mask.values[place] = 1;
  }
  if (std::ranges::count(mask.values, 1.0) == 0)
    std::ranges::transform(details.transparent, mask.values.begin(),
                           [](bool is_clear) { return is_clear ? 0 : 1; });
  if (std::ranges::count(mask.values, 1.0) == 0)
    Refuse(details.path, " is zero everywhere, so nothing was measured");
  return mask;
}

v1::Array Sensing::SetMask(const NdArray& mask, const Shape& grid) {
  grid_mask = mask;
  grid_shape = grid;
  measurement_shape = {std::ranges::count(mask.values, 1.0) * (EntryCount(grid) / mask.size())};
  v1::Array sent;
  sent.mutable_shape()->Assign(mask.shape.begin(), mask.shape.end());
  sent.set_type(v1::DATA_TYPE_UINT8);
  sent.mutable_data()->assign(mask.values.begin(), mask.values.end());
  return sent;
}

}  // namespace lacuna::cli
