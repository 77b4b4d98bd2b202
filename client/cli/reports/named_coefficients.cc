#include "client/cli/reports/named_coefficients.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {
namespace {

std::vector<std::int64_t> Support(const NdArray& signal) {
  const std::vector<double> sizes = Magnitudes(signal).values;
  std::vector<std::int64_t> support;
  for (std::int64_t i = 0; i < signal.size(); ++i) {
    if (std::abs(sizes[i]) > 0) support.push_back(i);
  }
  std::ranges::stable_sort(support, std::greater<>(),
                           [&](std::int64_t i) { return std::abs(sizes[i]); });
  return support;
}

}  // namespace

std::string CoefficientText(const std::vector<std::string>& names, const NdArray& signal) {
  constexpr std::size_t kMostLines = 25;
  const std::vector<std::int64_t> support = Support(signal);
  std::string text =
      support.empty() ? "Every coefficient is zero." : "Coefficients that are not zero:";
  for (std::size_t k = 0; k < std::min(support.size(), kMostLines); ++k) {
    const double* value = &signal.values[support[k] * signal.width()];
    absl::StrAppendFormat(&text, "\n  %12.6g%s  %s", value[0],
                          signal.complex ? absl::StrFormat("%+.6gj", value[1]) : "",
                          Printable(names[support[k]]));
  }
  if (support.size() > kMostLines)
    absl::StrAppendFormat(&text, "\n  and %d smaller ones", support.size() - kMostLines);
  return text;
}

google::protobuf::Struct CoefficientObject(const std::vector<std::string>& names,
                                           const NdArray& signal) {
  google::protobuf::Struct object;
  for (const std::int64_t i : Support(signal)) {
    if (!std::isfinite(signal.values[i * signal.width()])) continue;
    std::string name = names[i];
    if (object.fields().contains(name)) absl::StrAppend(&name, " (column ", i + 1, ")");
    google::protobuf::Value& value = (*object.mutable_fields())[name];
    if (!signal.complex) value.set_number_value(signal.values[i]);
    for (int part = 0; part < 2 && signal.complex; ++part)
      value.mutable_list_value()->add_values()->set_number_value(signal.values[2 * i + part]);
  }
  return object;
}

CoefficientTable::CoefficientTable(const std::vector<std::string>& names,
                                   std::vector<std::string> headings, NdArray signals,
                                   const std::vector<v1::RecoveryReport>& reports)
    : labels{.heading = std::move(headings), .rows = names} {
  const std::int64_t count = signals.size() / std::ssize(names);
  signals.shape = {count, std::ssize(names)};
  values = Permuted(std::move(signals), {1, 0});
  labels.heading.insert(labels.heading.begin(), "name");
  if (std::ranges::all_of(
          reports, [](const v1::RecoveryReport& report) { return report.intercepts().empty(); }))
    return;
  std::vector<double> intercepts;
  for (const v1::RecoveryReport& report : reports) {
    intercepts.insert(intercepts.end(), report.intercepts().begin(), report.intercepts().end());
    if (report.intercepts().empty())
      intercepts.insert(intercepts.end(), values.width(), NAN);  // It failed.
  }
  if (std::ssize(intercepts) != count * values.width())
    return;  // Complex, beside real coefficients.
  values.values.insert(values.values.begin(), intercepts.begin(), intercepts.end());
  ++values.shape[0];
  labels.rows.insert(labels.rows.begin(), "(intercept)");
}

}  // namespace lacuna::cli
