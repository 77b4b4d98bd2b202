#include "core/certify/evidence/dictionary.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/structure.h"
#include "core/linalg/column_matrix.h"
#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/sizes.h"

namespace lacuna {
namespace {

constexpr Index kWidestWrittenTransform = 4096;
constexpr double kLargestWrittenTransform = 1 << 22;

// A vector that was found to the rank tolerance is checked a little more loosely.
constexpr double kNullTolerance = 10 * kRankTolerance;

double PowerOfTwoBelow(double size) {
  return std::isnormal(size) ? std::ldexp(1.0, std::ilogb(size)) : 1;
}

// No less than the largest singular value. It takes a product for each row or each column, and
// gives nothing if the budget runs out.
std::optional<double> FrobeniusNorm(const LinearOperator& op, const Budget& budget,
                                    Workspace& workspace) {
  const bool by_rows = op.range().reals() < op.domain().reals();
  Buffer<double> unit(std::min(op.range().reals(), op.domain().reals()), 0.0);
  Buffer<double> image(std::max(op.range().reals(), op.domain().reals()));
  double norm = 0;
  for (double& entry : unit) {
    if (budget.spent()) return std::nullopt;
    entry = 1;
    by_rows ? op.ApplyAdjoint(unit, image, workspace) : op.Apply(unit, image, workspace);
    entry = 0;
    norm = std::hypot(norm, SafeNorm(image));
  }
  return kBoundMargin * norm;
}

}  // namespace

bool Dictionary::WritesOut(bool is_explicit, Space domain, Space range) {
  return is_explicit ||
         (domain.reals() <= kWidestWrittenTransform &&
          static_cast<double>(domain.reals()) * range.reals() <= kLargestWrittenTransform);
}

absl::StatusOr<Dictionary> Dictionary::Make(const Model& model, bool normalize,
                                            const Budget& budget, Workspace& workspace) {
  if (!IsLinearOverItsField(*model.dictionary, workspace)) {
    return absl::InvalidArgumentError(
        "this operator is not a complex matrix, so a complex signal cannot be certified with it; "
        "set `real_signal` if the signal is real");
  }
  Dictionary dictionary(model, workspace);
  if (WritesOut(model.outline.is_explicit, dictionary.domain_, model.dictionary->range())) {
    // Columns that are all alike share one factor, which keeps a flat spectrum flat.
    const bool alike = dictionary.shift_invariant_ && dictionary.flat_level_;
    if (alike) dictionary.MeasureOneColumn(normalize, workspace);
    if (dictionary.WriteOut(normalize && !alike, budget, workspace)) return dictionary;
    return absl::DeadlineExceededError("out of time");
  }
  if (normalize && !dictionary.shift_invariant_) {
    return absl::InvalidArgumentError(
        "normalize needs the norm of every column, and this operator has too many to write out");
  }
  if (!dictionary.flat_level_ && !dictionary.BoundNorm(budget, workspace)) {
    return absl::DeadlineExceededError("out of time");
  }
  if (dictionary.shift_invariant_) dictionary.MeasureOneColumn(normalize, workspace);
  return dictionary;
}

Dictionary::Dictionary(Buffer<double> columns, Space domain, double noise)
    : domain_(domain),
      height_(std::ssize(columns) / domain.reals()),
      columns_(std::move(columns)),
      all_columns_(FirstIndices(domain.reals())),
      noise_(noise) {
  MeasureColumns();
}

Dictionary::Dictionary(const Model& model, Workspace& workspace)
    : domain_(model.dictionary->domain()),
      height_(model.dictionary->range().reals()),
      row_width_(Width(model.dictionary->range().field)),
      op_(model.dictionary),
      largest_norm_(kInfinity),
      exact_entries_(op_->traits().exact_entries),
      noise_(kTransformNoise),
      shift_invariant_(IsShiftInvariant(model, workspace)),
      orthogonal_rows_(op_->traits().orthonormal_rows) {
  if (HasFlatSpectrum(model, workspace)) {
    flat_level_ = 1;
    largest_norm_ = 1;
  }
}

// The errors of a product go by the operator's norm, so nothing can be proved without a bound on
// it.
bool Dictionary::BoundNorm(const Budget& budget, Workspace& workspace) {
  std::optional<double> bound = op_->traits().norm_bound;
  if (!bound) bound = FrobeniusNorm(*op_, budget, workspace);
  if (!bound) return false;
  scale_ = PowerOfTwoBelow(*bound);
  gain_ = 1 / scale_;
  largest_norm_ = *bound / scale_;
  noise_ = kTransformNoise * std::max(2.0, largest_norm_);
  row_peaks_ = ProbeRowNorms(*op_, workspace);
  SetScaled(gain_, row_peaks_, row_peaks_);
  return true;
}

// For an operator whose columns all have one norm.
void Dictionary::MeasureOneColumn(bool normalize, Workspace& workspace) {
  const Buffer<double> column = Columns(std::array<Index, 1>{0}, workspace);
  const double norm = Norm(std::span(column).first(height_));
  norms_.assign(size(), norm);
  largest_norm_ = norm + ProductError(norm);
  if (!normalize) return;
  Rescale(1 / norm);
  scale_ = 1;
}

bool Dictionary::WriteOut(bool normalize, const Budget& budget, Workspace& workspace) {
  const Index length = width() * height_;
  const Index batch = std::clamp<Index>((Index{1} << 19) / length, 1, 64);
  columns_.resize(size() * length);
  norms_.resize(size());
  all_columns_ = FirstIndices(domain_.reals());
  const auto entry = [&](Index j) { return std::span(columns_).subspan(j * length, length); };
  for (Index first = 0; first < size(); first += batch) {
    if (budget.spent()) return false;
    const auto entries = std::span(all_columns_).subspan(first, std::min(batch, size() - first));
    std::ranges::copy(Columns(entries, workspace), &columns_[first * length]);
    for (const Index j : entries) norms_[j] = SafeNorm(entry(j).first(height_));
  }
  // The parts of an operator may cancel, and leave errors that are large beside its columns. The
  // bound of a stored matrix comes from those very columns, and so adds nothing.
  const double reach = op_->traits().stored ? 0 : op_->traits().norm_bound.value_or(0);
  op_ = nullptr;

  const double largest = std::min(std::ranges::max(norms_), std::numeric_limits<double>::max());
  if (!flat_level_) noise_ = exact_entries_ ? 0 : kTransformNoise * std::max(largest, reach);
  const int exponent = largest > 0 && !flat_level_ ? std::ilogb(largest) : 0;
  double least = kInfinity;
  for (Index j = 0; j < size(); ++j) {
    if (j % batch == 0 && budget.spent()) return false;
    if (norms_[j] <= negligible_norm()) {
      std::ranges::fill(entry(j), 0.0);
      continue;
    }
    least = std::min(least, norms_[j]);
    const double divisor = normalize ? norms_[j] : std::ldexp(1.0, exponent);
    for (double& value : entry(j)) value /= divisor;
  }
  if (normalize) {
    noise_ = noise_ / least + kEpsilon;
    flat_level_.reset();
    orthogonal_rows_ = false;
  } else {
    scale_ = std::ldexp(1.0, exponent);
    noise_ /= scale_;
  }
  MeasureColumns();
  MeasureRows();
  return true;
}

void Dictionary::DivideColumns(std::span<const double> weights) {
  double largest = 0;
  for (Index j = 0; j < size(); ++j) {
    largest = std::max(largest, (written_out() ? norms_[j] : 1) / weights[j]);
  }
  const double unit = PowerOfTwoBelow(largest);
  std::vector<double> factors(size());
  for (Index j = 0; j < size(); ++j) factors[j] = 1 / (weights[j] * unit);
  const double most = std::ranges::max(factors);
  scale_ *= unit;
  noise_ *= most;
  entry_rounding_ = kEpsilon;
  shift_invariant_ = false;
  orthogonal_rows_ = false;
  flat_level_.reset();
  if (!written_out()) {
    largest_norm_ *= most * kBoundMargin;
    norms_.clear();
    SetScaled(most, row_peaks_, row_peaks_);
    op_ = ScaleColumns(op_, std::move(factors));
    return;
  }
  for (Index i = 0; i < domain_.reals(); ++i) {
    const std::span<double> column = std::span(columns_).subspan(i * height_, height_);
    SetScaled(factors[i / width()], column, column);
  }
  MeasureColumns();
  MeasureRows();
}

void Dictionary::MeasureRows() {
  row_peaks_.assign(height_ / row_width_, 0.0);
  unit_row_peaks_ = row_peaks_;
  for (Index j = 0; j < size(); ++j) {
    if (norms_[j] == 0) continue;
    const double* entry = &columns_[j * width() * height_];
    for (Index i = 0; i < std::ssize(row_peaks_); ++i, entry += row_width_) {
      const double peak = std::max(std::abs(entry[0]), std::abs(entry[row_width_ - 1]));
      row_peaks_[i] = std::max(row_peaks_[i], peak);
      unit_row_peaks_[i] = std::max(unit_row_peaks_[i], peak / norms_[j]);
    }
  }
}

std::vector<double> Dictionary::RoughNorms(Workspace& workspace) const {
  if (!norms_.empty()) return norms_;
  std::vector<double> norms = ProbeColumnNorms(*op_, workspace);
  SetScaled(gain_, norms, norms);
  return norms;
}

double Dictionary::negligible_norm() const {
  return exact_entries_ ? 0 : kNegligibleNoises * noise_;
}

bool Dictionary::IsSmallInEachRow(std::span<const double> image, std::span<const double> v,
                                  double share) const {
  if (row_peaks_.empty()) return true;
  const double length = L1Norm(v, Field::kReal);
  const double terms = written_out() ? Dot(Magnitudes(v, field()), norms_) : 0;
  for (Index i = 0; i < height_; ++i) {
    const Index row = i / row_width_;
    if (row_peaks_[row] == 0) continue;
    double reach = row_peaks_[row] * length;
    if (written_out()) reach = std::min(reach, unit_row_peaks_[row] * terms);
    if (!(std::abs(image[i]) <= share * reach + negligible_norm() * length)) return false;
  }
  return true;
}

bool Dictionary::Annihilates(std::span<const double> v, Workspace& workspace) const {
  Buffer<double> image(height_);
  Apply(v, image, workspace);
  const double terms = Dot(Magnitudes(v, field()), RoughNorms(workspace));
  return SafeNorm(image) <=
             kNullTolerance * terms + (written_out() ? 0 : negligible_norm() * Norm(v)) &&
         IsSmallInEachRow(image, v, kNullTolerance);
}

bool Dictionary::Annihilates(const SparseVector& v, Workspace& workspace) const {
  return Annihilates(ScatterEntries(v.values, v.support, domain_), workspace);
}

void Dictionary::MeasureColumns() {
  norms_.resize(size());
  for (Index j = 0; j < size(); ++j) {
    norms_[j] = SafeNorm(columns().subspan(j * width() * height_, height_));
  }
  const double largest = std::ranges::max(norms_);
  largest_norm_ = largest + ProductError(largest);
}

void Dictionary::Rescale(double factor) {
  gain_ *= factor;
  noise_ *= factor;
  largest_norm_ *= factor;
  SetScaled(factor, norms_, norms_);
  SetScaled(factor, row_peaks_, row_peaks_);
  if (flat_level_) *flat_level_ *= factor * factor;
}

double Dictionary::ProductError(double norm) const {
  const double underflow = std::numeric_limits<double>::min();
  return noise_ + underflow + (written_out() ? (height_ + 4) * kEpsilon * norm : 0);
}

Buffer<double> Dictionary::Columns(std::span<const Index> entries, Workspace& workspace) const {
  const Index length = width() * height_;
  Buffer<double> chosen(entries.size() * length);
  if (written_out()) {
    for (Index i = 0; i < std::ssize(entries); ++i) {
      std::copy_n(&columns_[entries[i] * length], length, &chosen[i * length]);
    }
  } else {
    op_->CopyColumns(entries, chosen, workspace);
    if (gain_ != 1) SetScaled(gain_, chosen, chosen);
  }
  return chosen;
}

void Dictionary::Apply(std::span<const double> x, std::span<double> y, Workspace& workspace) const {
  if (written_out()) {
    ColumnMatrix<double>{{columns_.data(), height_, height_, all_columns_}, Field::kReal, {}}
        .Multiply(x, y, workspace);
    return;
  }
  op_->Apply(x, y, workspace);
  if (gain_ != 1) SetScaled(gain_, y, y);
}

void Dictionary::ApplyAdjoint(std::span<const double> y, std::span<double> x,
                              Workspace& workspace) const {
  if (written_out()) {
    ColumnMatrix<double>{{columns_.data(), height_, height_, all_columns_}, Field::kReal, {}}
        .MultiplyAdjoint(y, x, workspace);
    return;
  }
  op_->ApplyAdjoint(y, x, workspace);
  if (gain_ != 1) SetScaled(gain_, x, x);
}

}  // namespace lacuna
