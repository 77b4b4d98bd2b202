// The flags that say what a recovery minimises, and when it stops.

#ifndef LACUNA_CLIENT_CLI_FLAGS_FIT_FLAGS_H_
#define LACUNA_CLIENT_CLI_FLAGS_FIT_FLAGS_H_

#include <optional>
#include <string>
#include <vector>

#include "client/cli/flags/model_flags.h"
#include "client/cli/flags/operator_flags.h"
#include "client/cli/shell/command.h"
#include "lacuna/v1/recover.pb.h"

namespace lacuna::cli {

class FitFlags {
 public:
  void Declare(FlagSet& flags);

  // A request without its operator, measurements and outputs.
  v1::RecoverRequest Read(Reader& reader, const OperatorFlags& operator_flags,
                          const Sensing& sensing) const;

  // The paths of those with an entry for each measurement, which may be columns of the matrix's
  // table.
  std::vector<std::string> columns() const;

 private:
  v1::Fit ReadFit(Reader& reader, const Sensing& sensing) const;
  v1::SparsityFit ReadSparsity(v1::SparseMethod method) const;
  v1::CrossValidation ReadCrossValidation(Reader& reader, const Sensing& sensing) const;

  BasisFlags basis_;
  std::optional<std::string> weights_;
  std::optional<std::string> lower_;
  std::optional<std::string> upper_;
  std::optional<std::string> sample_weights_;
  std::optional<std::string> start_;
  std::optional<std::string> groups_;
  bool nonnegative_ = false;
  bool joint_ = false;
  std::optional<double> epsilon_;
  std::optional<double> noise_sigma_;
  std::optional<std::string> lambda_;
  std::optional<std::string> lambdas_;
  std::optional<std::string> folds_;
  std::optional<std::uint64_t> fold_seed_;
  bool one_standard_error_ = false;
  bool intercept_ = false;
  bool standardize_ = false;
  std::optional<double> ridge_;
  bool raw_correlations_ = false;
  std::optional<std::int64_t> sparsity_;
  std::optional<std::string> support_;
  std::optional<std::string> method_;
  bool debias_ = false;
  std::optional<int> reweight_;
  std::optional<double> tolerance_;
  std::optional<double> time_limit_;
  std::optional<int> max_iterations_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_FIT_FLAGS_H_
