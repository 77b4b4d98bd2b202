// A regression's answer, by the names of its table's columns.

#ifndef LACUNA_CLIENT_CLI_REPORTS_NAMED_COEFFICIENTS_H_
#define LACUNA_CLIENT_CLI_REPORTS_NAMED_COEFFICIENTS_H_

#include <google/protobuf/struct.pb.h>

#include <string>
#include <vector>

#include "client/cli/formats/formats.h"
#include "client/cli/formats/nd_array.h"
#include "lacuna/v1/recover.pb.h"

namespace lacuna::cli {

// Those that are not zero, the largest first: a screenful in words, or all for JSON.
std::string CoefficientText(const std::vector<std::string>& names, const NdArray& signal);
google::protobuf::Struct CoefficientObject(const std::vector<std::string>& names,
                                           const NdArray& signal);

// A row for the intercept, if there is one, and for each name, and a column for each signal.
struct CoefficientTable {
  CoefficientTable(const std::vector<std::string>& names, std::vector<std::string> headings,
                   NdArray signals, const std::vector<v1::RecoveryReport>& reports);

  NdArray values;
  TextLabels labels;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_REPORTS_NAMED_COEFFICIENTS_H_
