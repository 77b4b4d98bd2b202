#include "client/cli/reports/recovery_plot.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "absl/strings/str_format.h"

namespace lacuna::cli {
namespace {

using Style = Series::Style;

// The real values, or the magnitudes, with the axes of one item and an axis that counts the items.
NdArray Items(const NdArray& array, bool is_batch) {
  NdArray items = Magnitudes(array);
  if (items.values.empty()) return items;
  const std::int64_t count = is_batch ? items.shape[0] : 1;
  items.shape = Squeezed({items.shape.begin() + (is_batch ? 1 : 0), items.shape.end()});
  if (items.shape.empty()) items.shape = {1};
  items.shape.insert(items.shape.begin(), count);
  return items;
}

bool IsVisible(double value, double peak) { return std::abs(value) > 1e-6 * peak; }

double Peak(const std::vector<double>& values) {
  double peak = 0;
  for (const double value : values) peak = std::max(peak, std::abs(value));
  return peak;
}

// The positions of the largest, which come first.
std::vector<std::int64_t> Largest(const std::vector<double>& sizes, std::size_t most) {
  std::vector<std::int64_t> order;
  const double peak = Peak(sizes);
  for (std::int64_t i = 0; i < std::ssize(sizes); ++i) {
    if (IsVisible(sizes[i], peak)) order.push_back(i);
  }
  std::ranges::stable_sort(order, std::greater<>(),
                           [&](std::int64_t i) { return std::abs(sizes[i]); });
  order.resize(std::min(order.size(), most));
  return order;
}

Series Curve(std::string name, const std::vector<double>& values, Style style, double spacing = 1) {
  Series curve{std::move(name), {}, {}, style};
  const double peak = Peak(values);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (style == Style::kPoints && !IsVisible(values[i], peak)) continue;
    curve.x.push_back(spacing * static_cast<double>(i));
    curve.y.push_back(values[i]);
  }
  return curve;
}

Chart NamedChart(const RecoveryPlot& plot, const NdArray& signal, const NdArray& truth) {
  constexpr std::size_t kMostBars = 18;
  std::vector<double> sizes = signal.values;
  for (std::size_t i = 0; i < truth.values.size(); ++i)
    sizes[i] = std::max(std::abs(sizes[i]), std::abs(truth.values[i]));
  Chart chart{Largest(sizes, kMostBars + 1).size() > kMostBars ? "The largest coefficients"
                                                               : "Coefficients that are not zero",
              {plot.signal.complex ? "magnitude" : "coefficient"},
              {"column"},
              {{truth.values.empty() ? "" : "recovered", {}, {}, Style::kBars}}};
  if (!truth.values.empty()) chart.series.push_back({"truth", {}, {}, Style::kPoints});
  for (const std::int64_t i : Largest(sizes, kMostBars)) {
    for (std::size_t k = 0; k < chart.series.size(); ++k) {
      chart.series[k].x.push_back((k == 0 ? signal : truth).values[i]);
      chart.series[k].y.push_back(-static_cast<double>(chart.y.names.size()));
    }
    chart.y.names.push_back(plot.names[i]);
  }
  return chart;
}

Chart SignalChart(const RecoveryPlot& plot, const NdArray& signal, const NdArray& truth) {
  constexpr std::int64_t kMostItems = 6;
  if (!plot.is_batch && std::ssize(plot.names) == signal.size())
    return NamedChart(plot, signal, truth);
  const bool is_sparse = 3 * std::ssize(Largest(signal.values, signal.size())) <= signal.size();
  const double spacing = plot.sample_rate > 0 ? 1.0 / plot.sample_rate : 1;
  const std::int64_t shown = std::min(signal.shape[0], kMostItems);
  Chart chart{!plot.is_batch
                  ? "Recovered signal"
                  : absl::StrCat("Recovered signals (", shown, " of ", signal.shape[0], ")"),
              {plot.sample_rate > 0 ? "time in seconds" : "position"},
              {plot.signal.complex ? "magnitude" : "value"},
              {}};
  for (std::int64_t item = 0; item < shown; ++item) {
    const std::string name = plot.is_batch          ? absl::StrCat("item ", item)
                             : truth.values.empty() ? ""
                                                    : "recovered";
    chart.series.push_back(
        Curve(name, Slice(signal, item).values, is_sparse ? Style::kStems : Style::kLine, spacing));
  }
  for (std::int64_t item = 0; item < shown && !truth.values.empty(); ++item) {
    chart.series.push_back(Curve(item == 0 ? "truth" : "", Slice(truth, item).values,
                                 is_sparse ? Style::kPoints : Style::kDashed, spacing));
    chart.series.back().is_faint = plot.is_batch;
  }
  return chart;
}

Panel SpectrumPanel(const RecoveryPlot& plot) {
  NdArray sizes = Slice(Items(plot.spectrum, plot.is_batch), 0);
  const std::int64_t length = sizes.shape.back();
  if (sizes.shape.size() == 1) {
    // A real signal's negative frequencies repeat the positive ones.
    const double unit =
        (plot.sample_rate > 0 ? plot.sample_rate : 1.0) / static_cast<double>(length);
    Series lines{"", {}, {}, Style::kStems};
    for (std::int64_t k = plot.signal.complex ? -(length / 2) : 0;
         k <= (length - (plot.signal.complex ? 1 : 0)) / 2; ++k) {
      lines.x.push_back(unit * static_cast<double>(k));
      lines.y.push_back(sizes.values[(k + length) % length]);
    }
    return Chart{"Spectrum",
                 {plot.sample_rate > 0 ? "frequency in hertz" : "frequency in cycles per sample"},
                 {"magnitude"},
                 {lines}};
  }
  constexpr double kDecibels = 80;
  const std::int64_t rows = sizes.shape.rbegin()[1];
  const double peak = Peak(sizes.values);
  Picture picture{"Spectrum in decibels",
                  {.shape = {rows, length}, .values = {}},
                  -kDecibels,
                  0,
                  "frequency across",
                  "frequency down",
                  true};
  for (std::int64_t i = 0; i < rows * length; ++i) {
    const std::int64_t from =
        (i / length + (rows + 1) / 2) % rows * length + (i % length + (length + 1) / 2) % length;
    picture.values.values.push_back(20 * std::log10(sizes.values[from] / peak));
  }
  return picture;
}

// One row for a single image. With more axes, a row of some slices for each of the three arrays.
Figure PictureRows(const RecoveryPlot& plot) {
  constexpr std::int64_t kMostSlices = 4;
  const auto slices = [&plot](const NdArray& array) {
    NdArray stack = Items(array, plot.is_batch);
    if (stack.values.empty()) return stack;
    const bool is_colour = plot.is_colour && stack.shape.size() == 3;
    const Shape one(stack.shape.end() - (is_colour ? 3 : 2), stack.shape.end());
    stack.shape = one;
    stack.shape.insert(stack.shape.begin(), stack.size() / EntryCount(one));
    return stack;
  };
  const NdArray signal = slices(plot.signal);
  const NdArray truth = slices(plot.truth);
  const NdArray adjoint = slices(plot.adjoint);
  const std::int64_t count = signal.shape[0];
  const std::int64_t shown = std::min(count, kMostSlices);
  Figure rows(1);
  for (const auto& [title, stack] :
       {std::pair("Truth", &truth), std::pair("Plain adjoint", &adjoint),
        std::pair("Recovered", &signal)}) {
    if (stack->values.empty()) continue;
    if (count > 1 && !rows.back().empty()) rows.emplace_back();
    for (std::int64_t k = 0; k < shown; ++k) {
      const std::int64_t index = (2 * k + 1) * count / (2 * shown);
      Picture picture{
          count > 1 ? absl::StrCat(title, plot.is_batch ? ", item " : ", slice ", index) : title,
          Slice(*stack, index)};
      picture.FitLevels(stack == &signal && !truth.values.empty() ? truth : *stack);
      rows.back().emplace_back(std::move(picture));
    }
  }
  return rows;
}

Chart ValidationChart(const v1::RecoveryReport& report) {
  Series errors{"error", {}, {}};
  Series above{"one standard error", {}, {}, Style::kDashed, true};
  Series below{"", {}, {}, Style::kDashed, true};
  Series chosen{absl::StrFormat("chosen: %.3g", report.lambda()), {}, {}, Style::kDashed};
  const auto add = [](Series& series, double lambda, double error) {
    series.x.push_back(lambda);
    series.y.push_back(100 * error);
  };
  for (const v1::PathPoint& point : report.path()) {
    add(errors, point.lambda(), point.held_out_error());
    if (!point.has_standard_error()) continue;
    add(above, point.lambda(), point.held_out_error() + point.standard_error());
    add(below, point.lambda(), point.held_out_error() - point.standard_error());
  }
  const auto [least, most] = std::ranges::minmax(errors.y);
  chosen.x.assign(2, report.lambda());
  chosen.y = {least - (most - least) / 20, most};
  Chart chart{"Choosing the penalty",
              {"lambda", true},
              {"error on held-out measurements, in per cent"},
              {errors, chosen}};
  if (!above.x.empty()) chart.series.insert(chart.series.begin(), {above, below});
  return chart;
}

// The largest over the whole path are named.
Chart PathChart(const RecoveryPlot& plot) {
  constexpr std::size_t kNamed = 7;
  constexpr std::size_t kMostPaths = 200;
  const NdArray paths = Magnitudes(plot.signal);
  const std::int64_t length = paths.size() / paths.shape[0];
  std::vector<double> areas(length, 0.0);
  for (std::int64_t i = 0; i < paths.size(); ++i) areas[i % length] += std::abs(paths.values[i]);
  Chart chart{"Coefficient paths",
              {"lambda", true},
              {plot.signal.complex ? "magnitude" : "coefficient"},
              {}};
  for (const std::int64_t j : Largest(areas, kMostPaths)) {
    Series path{"", plot.penalties, {}, Style::kLine, chart.series.size() >= kNamed};
    if (!path.is_faint)
      path.name = std::ssize(plot.names) == length ? plot.names[j] : absl::StrCat("entry ", j);
    for (std::int64_t k = 0; k < std::ssize(plot.penalties); ++k)
      path.y.push_back(paths.values[k * length + j]);
    chart.series.push_back(std::move(path));
  }
  std::ranges::stable_sort(chart.series, std::greater<>(),
                           &Series::is_faint);  // So that they lie underneath.
  return chart;
}

}  // namespace

Figure RecoveryPlot::Draw() const {
  if (!penalties.empty()) return {{PathChart(*this)}};
  const NdArray items = Items(signal, is_batch);
  Figure rows = items.shape.size() > 2
                    ? PictureRows(*this)
                    : Figure{{SignalChart(*this, items, Items(truth, is_batch))}};
  if (!spectrum.values.empty()) rows.back().push_back(SpectrumPanel(*this));
  // The gaps of the many solves that choose a penalty would say little.
  if (report.path().empty() && gaps.x.size() < 2) return rows;
  if (rows.back().size() > 2) rows.emplace_back();
  rows.back().emplace_back(report.path().empty()
                               ? Chart{"Convergence", {"iteration"}, {"relative gap", true}, {gaps}}
                               : ValidationChart(report));
  return rows;
}

}  // namespace lacuna::cli
