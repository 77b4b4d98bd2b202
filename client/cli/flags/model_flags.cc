#include "client/cli/flags/model_flags.h"

#include <set>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

using KindAndOrder = std::pair<v1::BasisKind, int>;

std::vector<std::pair<std::string, KindAndOrder>> Bases() {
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
  return choices;
}

// A kind of prior is spelt as in the API, such as "tv" for PRIOR_KIND_TV. So is each basis.
v1::Prior ChoosePrior(const std::string& name) {
  std::vector<std::pair<std::string, v1::Prior>> choices;
  for (int kind = v1::PriorKind_MIN + 1; kind <= v1::PriorKind_MAX; ++kind) {
    if (kind == v1::PRIOR_KIND_BASIS) continue;
    const std::string spelt =
        absl::StrReplaceAll(v1::PriorKind_Name(kind), {{"PRIOR_KIND_", ""}, {"_", "-"}});
    choices.emplace_back(absl::AsciiStrToLower(spelt), v1::Prior())
        .second.set_kind(static_cast<v1::PriorKind>(kind));
  }
  for (const auto& [basis, kind_and_order] : Bases()) {
    if (kind_and_order.first == v1::BASIS_KIND_TOTAL_VARIATION) continue;
    v1::Prior& prior = choices.emplace_back(basis, v1::Prior()).second;
    prior.set_kind(v1::PRIOR_KIND_BASIS);
    prior.mutable_basis()->set_kind(kind_and_order.first);
    prior.mutable_basis()->set_order(kind_and_order.second);
  }
  return Choose("--prior", name, choices);
}

bool IsDaubechies(const v1::Prior& prior) {
  return prior.basis().kind() == v1::BASIS_KIND_DAUBECHIES;
}

void SetLevels(int levels, v1::Prior& prior) {
  prior.has_basis() ? prior.mutable_basis()->set_levels(levels) : prior.set_levels(levels);
}

// NAME[:OPTION[=VALUE]]...
v1::Prior ParsePrior(const std::string& text) {
  const std::vector<std::string> words = absl::StrSplit(text, ':');
  v1::Prior prior = ChoosePrior(words[0]);
  std::set<std::string> seen;
  for (const std::string& word : std::span(words).subspan(1)) {
    const std::pair<std::string, std::string> split = absl::StrSplit(word, absl::MaxSplits('=', 1));
    const auto& [option, value] = split;
    if (!seen.insert(option).second) Refuse("--prior ", text, " gives ", option, " twice");
    double weight = 0;
    int levels = 0;
    if (word == "periodic") {
      prior.set_periodic(true);
    } else if (option == "weight" && absl::SimpleAtod(value, &weight)) {
      prior.set_weight(weight);
    } else if (option == "levels" && absl::SimpleAtoi(value, &levels)) {
      SetLevels(levels, prior);
    } else if (option == "axes") {
      for (const int axis : ParseAxes("--prior " + text, value)) prior.add_axes(axis);
    } else {
      Refuse("--prior ", text, " has \"", word,
             "\", but the options are axes=I,J, weight=NUMBER, levels=COUNT and periodic");
    }
  }
  return prior;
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

void BasisFlags::DeclarePriors(FlagSet& flags) {
  flags.Add(
      "--prior", "NAME[:OPTION]...", priors_,
      "In place of --basis, and repeatable: l1, tv, wavelet, low-rank or a basis. The options are "
      "axes=I,J, weight=W, levels=L and periodic");
}

void BasisFlags::ReadPriors(v1::SparsityModel& model) const {
  if (basis_) Refuse("--prior does not go with --basis: give the basis as one more --prior");
  bool has_levels = false;
  bool has_daubechies = false;
  for (const std::string& text : priors_) {
    v1::Prior& prior = *model.add_priors() = ParsePrior(text);
    const bool takes_levels = (IsDaubechies(prior) || prior.kind() == v1::PRIOR_KIND_WAVELET) &&
                              !prior.has_levels() && !prior.basis().has_levels();
    if (takes_levels && levels_) SetLevels(*levels_, prior);
    if (IsDaubechies(prior)) prior.mutable_basis()->set_shift_invariant(shift_invariant_);
    has_levels = has_levels || takes_levels;
    has_daubechies = has_daubechies || IsDaubechies(prior);
  }
  if (levels_ && !has_levels)
    Refuse("--levels needs a wavelet prior that has no levels of its own");
  if (shift_invariant_ && !has_daubechies)
    Refuse("--shift-invariant needs --prior haar, or db2 to db10");
}

v1::SparsityModel BasisFlags::Read() const {
  v1::SparsityModel model;
  model.set_real_signal(real_);
  if (!priors_.empty()) {
    ReadPriors(model);
    return model;
  }
  bool wavelets = false;
  const std::vector<std::string> names = absl::StrSplit(basis_.value_or("identity"), '+');
  for (const std::string& name : names) {
    const auto [kind, order] = Choose("--basis", name, Bases());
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
