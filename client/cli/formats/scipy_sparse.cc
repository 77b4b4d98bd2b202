#include "client/cli/formats/scipy_sparse.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "client/cli/formats/failure.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {
namespace {

using Parts = std::function<std::optional<NdArray>(const std::string&)>;

void Require(bool condition) {
  if (!condition) Refuse("the sparse matrix is damaged");
}

NdArray Get(const Parts& part, const std::string& name) {
  std::optional<NdArray> array = part(name);
  if (!array) Refuse("the sparse matrix has no \"", name, "\"");
  return *std::move(array);
}

std::vector<std::int64_t> Integers(const NdArray& array) {
  std::vector<std::int64_t> integers;
  for (const double value : array.values) {
    Require(!array.complex && std::abs(value) < 1e15 && value == std::floor(value));
    integers.push_back(static_cast<std::int64_t>(value));
  }
  return integers;
}

class Assembly {
 public:
  explicit Assembly(const Parts& part) : part_(part), data_(Get(part, "data")) {
    constexpr std::int64_t kLongestAxis = std::int64_t{1} << 31;
    const Shape shape = Integers(Get(part, "shape"));
    Require(shape.size() == 1 || shape.size() == 2);
    for (const std::int64_t extent : shape) Require(extent > 0 && extent <= kLongestAxis);
    rows_ = shape.size() == 2 ? shape[0] : 1;
    columns_ = shape.back();
    matrix_ = {.shape = shape, .complex = data_.complex, .values = {}};
  }

  // CSR and CSC have blocks of one entry.
  void AddCompressed(bool by_rows, bool in_blocks) {
    Require(!in_blocks || data_.shape.size() == 3);
    const std::int64_t height = in_blocks ? data_.shape[1] : 1;
    const std::int64_t width = in_blocks ? data_.shape[2] : 1;
    const std::vector<std::int64_t> starts = Integers(Get(part_, "indptr"));
    const std::vector<std::int64_t> indices = Integers(Get(part_, "indices"));
    Require(height * width > 0 && std::ssize(starts) == (by_rows ? rows_ / height : columns_) + 1 &&
            std::ranges::is_sorted(starts) && starts[0] == 0 &&
            starts.back() <= std::ssize(indices));
    for (std::int64_t line = 0; line + 1 < std::ssize(starts); ++line) {
      for (std::int64_t k = starts[line]; k < starts[line + 1]; ++k) {
        const auto [row, column] =
            by_rows ? std::pair(line, indices[k]) : std::pair(indices[k], line);
        Require(column >= 0 && column < columns_);
        for (std::int64_t i = 0; i < height * width; ++i)
          Add(row * height + i / width, column * width + i % width, k * height * width + i);
      }
    }
  }

  void AddCoordinates() {
    const std::int64_t count = data_.size();
    std::vector<std::int64_t> places;  // The rows, and then the columns.
    if (const std::optional<NdArray> coordinates = part_("coords")) {
      places = Integers(*coordinates);
      if (matrix_.shape.size() == 1) places.insert(places.begin(), count, 0);
    } else {
      places = Integers(Get(part_, "row"));
      Require(std::ssize(places) == count);
      std::ranges::copy(Integers(Get(part_, "col")), std::back_inserter(places));
    }
    Require(std::ssize(places) == 2 * count);
    for (std::int64_t k = 0; k < count; ++k) Add(places[k], places[count + k], k);
  }

  void AddDiagonals() {
    const std::vector<std::int64_t> offsets = Integers(Get(part_, "offsets"));
    Require(data_.shape.size() == 2 && data_.shape[0] == std::ssize(offsets));
    for (std::int64_t k = 0; k < data_.size(); ++k) {
      const std::int64_t column = k % data_.shape[1];
      const std::int64_t row = column - offsets[k / data_.shape[1]];
      if (row >= 0 && row < rows_ && column < columns_) Add(row, column, k);
    }
  }

  NdArray Finish() && {
    matrix_.positions = std::move(positions_);
    return std::move(matrix_);
  }

 private:
  void Add(std::int64_t row, std::int64_t column, std::int64_t entry) {
    Require(row >= 0 && row < rows_ && column >= 0 && column < columns_ && entry < data_.size());
    positions_.push_back(row * columns_ + column);
    std::copy_n(&data_.values[entry * data_.width()], data_.width(),
                std::back_inserter(matrix_.values));
  }

  const Parts& part_;
  NdArray data_;
  std::int64_t rows_ = 0;
  std::int64_t columns_ = 0;
  std::vector<std::int64_t> positions_;
  NdArray matrix_;
};

}  // namespace

NdArray AssembleScipyMatrix(const std::string& format, const Parts& part) {
  Assembly assembly(part);
  if (format == "coo") {
    assembly.AddCoordinates();
  } else if (format == "dia") {
    assembly.AddDiagonals();
  } else if (format == "csr" || format == "csc" || format == "bsr") {
    assembly.AddCompressed(format != "csc", format == "bsr");
  } else {
    Refuse("the sparse matrix has the unknown format ", Quoted(format));
  }
  return std::move(assembly).Finish();
}

}  // namespace lacuna::cli
