// A canvas that writes SVG.

#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/text_tools.h"
#include "client/cli/picture/canvas.h"

namespace lacuna::cli {
namespace {

class SvgCanvas final : public Canvas {
 public:
  SvgCanvas(int width, int height)
      : text_(absl::StrFormat(
            R"(<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" )"
            R"(width="%1$d" height="%2$d" viewBox="0 0 %1$d %2$d" font-family="DejaVu Sans, sans-serif" )"
            R"(stroke-linecap="round" stroke-linejoin="round">)"
            "\n",
            width, height)) {
    Fill({0, 0, 1.0 * width, 1.0 * height}, 0xFFFFFF);
  }

  void Line(const std::vector<Point>& points, const Pen& pen) override {
    if (points.empty()) return;
    text_ += R"(<polyline fill="none" points=")";
    for (const Point& point : points) absl::StrAppendFormat(&text_, "%.1f,%.1f ", point.x, point.y);
    absl::StrAppendFormat(&text_,
                          R"(%.1f,%.1f" stroke="#%06x" stroke-width="%g" stroke-dasharray="%s"/>)"
                          "\n",
                          points.back().x, points.back().y, pen.colour, pen.width,
                          pen.is_dashed ? absl::StrCat(kDash) : "none");
  }

  void Fill(const Box& box, Colour colour) override {
    absl::StrAppendFormat(&text_,
                          R"(<rect %s fill="#%06x"/>)"
                          "\n",
                          Place(box), colour);
  }

  void Text(Point baseline, const std::string& text, const Lettering& lettering) override {
    const std::string escaped = absl::StrReplaceAll(
        Printable(text),
        {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\uFFFE", "?"}, {"\uFFFF", "?"}});
    absl::StrAppendFormat(
        &text_,
        R"svg(<text transform="translate(%.1f %.1f) rotate(%d)" font-size="%d" text-anchor="%s">%s</text>)svg"
        "\n",
        baseline.x, baseline.y, lettering.runs_upwards ? -90 : 0, lettering.size,
        lettering.anchor == 0   ? "start"
        : lettering.anchor == 1 ? "end"
                                : "middle",
        escaped);
  }

  // At twice the size of its box, so that viewers, which smooth it, keep its pixels distinct.
  void Image(const Box& box, const NdArray& levels) override {
    const NdArray fitted =
        Resampled(levels, std::lround(2 * box.height), std::lround(2 * box.width));
    absl::StrAppendFormat(
        &text_,
        R"(<image %s preserveAspectRatio="none" xlink:href="data:image/png;base64,%s"/>)"
        "\n",
        Place(box), absl::Base64Escape(FormatPng(fitted, 8)));
  }

  std::string Finish() override { return text_ + "</svg>\n"; }

 private:
  static std::string Place(const Box& box) {
    return absl::StrFormat(R"(x="%.1f" y="%.1f" width="%.1f" height="%.1f")", box.left, box.top,
                           box.width, box.height);
  }

  std::string text_;
};

}  // namespace

std::unique_ptr<Canvas> MakeSvgCanvas(int width, int height) {
  return std::make_unique<SvgCanvas>(width, height);
}

}  // namespace lacuna::cli
