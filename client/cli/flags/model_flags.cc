#include "client/cli/flags/model_flags.h"

#include <utility>
#include <vector>

#include "absl/strings/str_split.h"
#include "client/cli/files/failure.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

using KindAndOrder = std::pair<v1::BasisKind, int>;

KindAndOrder ChooseBasis(const std::string& name) {
  constexpr int kHighestOrder = 10;
  std::vector<std::pair<std::string, KindAndOrder>> choices = {
      {"identity", {v1::BASIS_KIND_IDENTITY, 0}},
      {"fourier", {v1::BASIS_KIND_FOURIER, 0}},
      {"dct", {v1::BASIS_KIND_DCT, 0}},
      {"hadamard", {v1::BASIS_KIND_HADAMARD, 0}},
      {"tv", {v1::BASIS_KIND_TOTAL_VARIATION, 0}},
      {"haar", {v1::BASIS_KIND_DAUBECHIES, 1}}};
  for (int order = 1; order <= kHighestOrder; ++order) {
    choices.emplace_back(absl::StrCat("db", order), KindAndOrder(v1::BASIS_KIND_DAUBECHIES, order));
  }
  return Choose("--basis", name, choices);
}

}  // namespace

void BasisFlags::Declare(FlagSet& flags) {
  flags.Heading("Sparsity model");
  flags.Add("--basis", "NAME", basis_,
            "identity (default), fourier, dct, hadamard, haar, db2 to db10, or tv; identity+dct is "
            "a union");
  flags.Add("--levels", "L", levels_, "The depth of a wavelet basis");
  flags.Add("--shift-invariant", shift_invariant_, "Use the undecimated wavelet transform");
  flags.Add("--real", real_, "The signal is real, even if the operator or the data is complex");
}

v1::SparsityModel BasisFlags::Read() const {
  v1::SparsityModel model;
  model.set_real_signal(real_);
  bool wavelets = false;
  const std::vector<std::string> names = absl::StrSplit(basis_.value_or("identity"), '+');
  for (const std::string& name : names) {
    const auto [kind, order] = ChooseBasis(name);
    v1::Basis& basis = *model.add_bases();
    basis.set_kind(kind);
    if (kind != v1::BASIS_KIND_DAUBECHIES) continue;
    wavelets = true;
    basis.set_order(order);
    basis.set_shift_invariant(shift_invariant_);
    if (levels_) basis.set_levels(*levels_);
  }
  if (!wavelets && (levels_ || shift_invariant_)) {
    Refuse(levels_ ? "--levels" : "--shift-invariant",
           " needs a wavelet basis: give --basis haar, or db2 to db10");
  }
  return model;
}

}  // namespace lacuna::cli
