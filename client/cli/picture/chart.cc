#include "client/cli/picture/chart.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/cli/formats/text_tools.h"
#include "client/cli/picture/font.h"

namespace lacuna::cli {
namespace {

using Style = Series::Style;

constexpr int kSize = Lettering::kUsualSize;
constexpr Colour kGrid = 0xE6E6E6;
constexpr Colour kFaint = 0xB0B0B0;
// Okabe and Ito's colours, which stay distinct for colour-blind readers.
constexpr std::array<Colour, 7> kColours = {0x0072B2, 0xD55E00, 0x009E73, 0xCC79A7,
                                            0xE69F00, 0x56B4E9, 0x000000};

std::string Shortened(const std::string& name) {
  constexpr int kMostCharacters = 22;
  std::string_view rest = name;
  for (int i = 0; i < kMostCharacters && !rest.empty(); ++i) TakeCharacter(rest);
  return Printable(name.substr(0, name.size() - rest.size())) + (rest.empty() ? "" : "...");
}

// Maps an axis's values to shares of its length, and puts ticks at round numbers.
class Scale {
 public:
  Scale(const Axis& axis, const std::vector<Series>& all, std::vector<double> Series::*values,
        Style from_zero)
      : axis_(axis) {
    const auto cover = [this](double value) {
      if (!std::isfinite(Level(value))) return;
      low_ = std::min(low_, Level(value));
      high_ = std::max(high_, Level(value));
    };
    for (const Series& series : all) {
      std::ranges::for_each(series.*values, cover);
      if (series.style == from_zero) cover(0);
    }
    if (low_ > high_) low_ = high_ = 0;
    const bool is_flat = !(high_ / 2 - low_ / 2 > 1e-9 * std::abs(high_) + 1e-300);
    const double margin = !axis.names.empty() ? 0.7
                          : is_flat           ? std::max(std::abs(high_) / 10, 1.0)
                                              : 0.04 * high_ - 0.04 * low_;
    low_ -= margin;
    high_ += margin;
  }

  double Share(double value) const { return (Level(value) - low_) / (high_ - low_); }

  std::vector<std::pair<double, std::string>> Ticks() const {
    std::vector<std::pair<double, std::string>> ticks;
    ticks.reserve(axis_.names.size());
    for (const std::string& name : axis_.names)
      ticks.emplace_back(-std::ssize(ticks), Shortened(name));
    if (!ticks.empty() || !std::isfinite(high_ - low_)) return ticks;
    // Within a decade or so, a logarithmic axis has the ticks of a linear one.
    const bool by_decades = axis_.logarithmic && high_ - low_ > 1.5;
    const double low = axis_.logarithmic && !by_decades ? std::pow(10.0, low_) : low_;
    const double high = axis_.logarithmic && !by_decades ? std::pow(10.0, high_) : high_;
    const double rough = std::max((high - low) / 7, by_decades ? 1.0 : 1e-300);
    const double decade = std::pow(10.0, std::floor(std::log10(rough)));
    const double step = decade * (rough <= decade       ? 1
                                  : rough <= 2 * decade ? 2
                                  : rough <= 5 * decade ? 5
                                                        : 10);
    for (int i = 0; i < 8 && (std::ceil(low / step) + i) * step <= high; ++i) {
      const double level = (std::ceil(low / step) + i) * step;
      const double value = by_decades ? std::pow(10.0, level) : level;
      ticks.emplace_back(value, absl::StrFormat("%.7g", value));
    }
    return ticks;
  }

 private:
  double Level(double value) const { return axis_.logarithmic ? std::log10(value) : value; }

  const Axis& axis_;
  double low_ = INFINITY;
  double high_ = -INFINITY;
};

// Of the points in each column of pixels, only the highest and the lowest can be seen.
std::vector<Point> Thinned(const std::vector<Point>& points) {
  std::vector<Point> kept;
  for (auto first = points.begin(); first != points.end();) {
    const auto last = std::find_if(first, points.end(),
                                   [&](Point point) { return std::abs(point.x - first->x) >= 1; });
    const auto [low, high] = std::ranges::minmax_element(first, last, {}, &Point::y);
    kept.push_back(*std::min(low, high));
    if (low != high) kept.push_back(*std::max(low, high));
    first = last;
  }
  return kept;
}

void Plot(Canvas& canvas, const Series& series, Colour colour, const std::vector<Point>& points,
          Point zero, double bar) {
  constexpr double kDot = 6;
  const Pen pen{colour, series.is_faint ? 1.2 : 1.8, series.style == Style::kDashed};
  if (series.style == Style::kLine || series.style == Style::kDashed)
    return canvas.Line(Thinned(points), points.size() == 1 ? Pen{colour, kDot} : pen);
  for (const Point& point :
       series.style == Style::kBars || points.size() < 2000 ? points : Thinned(points)) {
    if (series.style == Style::kBars) {
      canvas.Fill({std::min(point.x, zero.x), point.y - bar / 2,
                   std::max(1.0, std::abs(point.x - zero.x)), bar},
                  colour);
    } else if (series.style == Style::kStems) {
      canvas.Line({{point.x, zero.y}, point}, pen);
    } else {
      canvas.Line({point}, {colour, kDot});
    }
  }
}

std::vector<Colour> Colours(const Chart& chart) {
  std::vector<Colour> colours;
  colours.reserve(chart.series.size());
  std::size_t next = 0;
  for (const Series& series : chart.series)
    colours.push_back(series.is_faint  ? kFaint
                      : chart.is_black ? 0
                                       : kColours[next++ % kColours.size()]);
  return colours;
}

// Returns where it ends.
double DrawLegend(Canvas& canvas, const Chart& chart, const Box& box) {
  const std::vector<Series>& all = chart.series;
  constexpr double kSample = 22;
  const std::vector<Colour> colours = Colours(chart);
  Point at{box.left, box.top};
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (all[i].name.empty()) continue;
    const std::string name = Shortened(all[i].name);
    const double width = kSample + TextWidth(name, kSize) + 20;
    if (at.x + width > box.right()) at = {box.left, at.y + kSize + 5};
    const Point end{at.x + kSample, at.y - 4};
    if (all[i].style == Style::kPoints) {
      canvas.Line({{end.x - 4, end.y}}, {colours[i], 6});
    } else {
      canvas.Line({{at.x, end.y}, end}, {colours[i], 2, all[i].style == Style::kDashed});
    }
    canvas.Text({end.x + 6, at.y}, name, {});
    at.x += width;
  }
  return at.y;
}

}  // namespace

void Chart::Draw(Canvas& canvas, const Box& box) const {
  const Scale across(x, series, &Series::x, Style::kBars);
  const Scale up(y, series, &Series::y, Style::kStems);
  double labels = 0;
  for (const auto& [value, text] : up.Ticks()) labels = std::max(labels, TextWidth(text, kSize));
  Box frame{.left = std::round(box.left + 42 + labels), .top = 0, .width = 0, .height = 0};
  frame.width = box.right() - 24 - frame.left;
  frame.top = DrawLegend(canvas, *this, {frame.left, box.top + 48, frame.width + 24, 0}) + 10;
  frame.height = box.bottom() - 52 - frame.top;
  const auto place = [&](double at_x, double at_y) {
    return Point{frame.left + across.Share(at_x) * frame.width,
                 frame.bottom() - up.Share(at_y) * frame.height};
  };

  canvas.Text({frame.left + frame.width / 2, box.top + 26}, title, {0.5, kTitleSize});
  canvas.Text({frame.left + frame.width / 2, frame.bottom() + 40}, x.label, {0.5});
  canvas.Text({box.left + 24, frame.top + frame.height / 2}, y.label, {0.5, kSize, true});
  for (const auto& [value, text] : across.Ticks()) {
    const double at = std::round(place(value, 1).x);
    canvas.Line({{at, frame.top}, {at, frame.bottom()}}, {kGrid});
    canvas.Text({at, frame.bottom() + 18}, text, {0.5});
  }
  for (const auto& [value, text] : up.Ticks()) {
    const double at = std::round(place(1, value).y);
    if (y.names.empty()) canvas.Line({{frame.left, at}, {frame.right(), at}}, {kGrid});
    canvas.Text({frame.left - 7, at + 5}, text, {1});
  }
  canvas.Line(
      {{frame.left, frame.top}, {frame.left, frame.bottom()}, {frame.right(), frame.bottom()}},
      {0x555555});

  const std::vector<Colour> colours = Colours(*this);
  const double bar = std::min(24.0, 0.6 * frame.height / static_cast<double>(1 + y.names.size()));
  for (std::size_t k = 0; k < series.size(); ++k) {
    std::vector<Point> points;
    for (std::size_t i = 0; i < series[k].x.size(); ++i) {
      const Point point = place(series[k].x[i], series[k].y[i]);
      if (std::isfinite(point.x + point.y)) points.push_back(point);
    }
    Plot(canvas, series[k], colours[k], points, place(0, 0), bar);
  }
}

}  // namespace lacuna::cli
