#include "core/certify/evidence/entries.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

namespace lacuna {

std::vector<Index> FirstIndices(Index count) {
  std::vector<Index> indices(count);
  std::iota(indices.begin(), indices.end(), Index{0});
  return indices;
}

std::vector<double> Magnitudes(std::span<const double> v, Field field) {
  std::vector<double> sizes(v.size() / Width(field));
  for (Index j = 0; j < std::ssize(sizes); ++j) {
    if (field == Field::kReal) {
      sizes[j] = std::abs(v[j]);
      continue;
    }
    const double square = v[2 * j] * v[2 * j] + v[2 * j + 1] * v[2 * j + 1];
    sizes[j] = std::isnormal(square) ? std::sqrt(square) : std::hypot(v[2 * j], v[2 * j + 1]);
  }
  return sizes;
}

std::vector<Index> Largest(std::span<const double> scores, Index count) {
  std::vector<Index> order = FirstIndices(std::ssize(scores));
  const auto end = order.begin() + std::min(count, std::ssize(scores));
  std::partial_sort(order.begin(), end, order.end(), [&](Index a, Index b) {
    return scores[a] > scores[b] || (scores[a] == scores[b] && a < b);
  });
  return {order.begin(), end};
}

Buffer<double> GatherEntries(std::span<const double> v, std::span<const Index> entries,
                             Field field) {
  const Index width = Width(field);
  Buffer<double> values(entries.size() * width);
  for (Index i = 0; i < std::ssize(entries); ++i) {
    std::copy_n(&v[entries[i] * width], width, &values[i * width]);
  }
  return values;
}

Buffer<double> ScatterEntries(std::span<const double> values, std::span<const Index> entries,
                              Space space) {
  const Index width = Width(space.field);
  Buffer<double> v(space.reals(), 0.0);
  for (Index i = 0; i < std::ssize(entries); ++i) {
    std::copy_n(&values[i * width], width, &v[entries[i] * width]);
  }
  return v;
}

Buffer<double> Signs(std::span<const double> v, Field field) {
  const std::vector<double> sizes = Magnitudes(v, field);
  Buffer<double> signs(v.size());
  for (Index i = 0; i < std::ssize(v); ++i) {
    const double size = sizes[i / Width(field)];
    signs[i] = size > 0 ? v[i] / size : 0;
  }
  return signs;
}

SparseVector NonZeros(std::span<const double> v, Field field) {
  const Index width = Width(field);
  SparseVector sparse;
  for (Index j = 0; j < std::ssize(v) / width; ++j) {
    const std::span<const double> entry = v.subspan(j * width, width);
    if (entry.front() == 0 && entry.back() == 0) continue;
    sparse.support.push_back(j);
    sparse.values.insert(sparse.values.end(), entry.begin(), entry.end());
  }
  return sparse;
}

std::vector<Index> Padded(std::vector<Index> support, Index size) {
  std::ranges::sort(support);
  const Index given = std::ssize(support);
  for (Index j = 0; std::ssize(support) < size; ++j) {
    if (!std::binary_search(support.begin(), support.begin() + given, j)) support.push_back(j);
  }
  std::inplace_merge(support.begin(), support.begin() + given, support.end());
  return support;
}

}  // namespace lacuna
