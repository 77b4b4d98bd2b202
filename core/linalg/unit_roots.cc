#include "core/linalg/unit_roots.h"

#include <bit>
#include <complex>
#include <cstdint>
#include <numbers>

namespace lacuna {
namespace {

// Whole quarter turns are taken exactly, which leaves a small angle and so a small error.
std::complex<double> Root(Index k, Index order) {
  const Index quarters = (8 * k + order) / (2 * order);
  const double rest = static_cast<double>(4 * k - quarters * order) / static_cast<double>(order);
  std::complex<double> root = std::polar(1.0, -std::numbers::pi / 2 * rest);
  for (Index turn = 0; turn < quarters; ++turn) root = {root.imag(), -root.real()};
  return root;
}

}  // namespace

UnitRoots::UnitRoots(Index order)
    : fine_bits_(static_cast<int>(std::bit_width(static_cast<std::uint64_t>(order - 1))) / 2) {
  const Index step = Index{1} << fine_bits_;
  for (Index k = 0; k < step; ++k) fine_.push_back(Root(k, order));
  for (Index k = 0; k < order; k += step) coarse_.push_back(Root(k, order));
}

}  // namespace lacuna
