#include "client/cli/picture/canvas.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "absl/strings/ascii.h"
#include "client/cli/files/array_file.h"
#include "client/cli/files/formats.h"

namespace lacuna::cli {
namespace {

constexpr int kGlyphWidth = 5;
constexpr int kGlyphHeight = 7;
constexpr int kZoom = Canvas::kLetterHeight / kGlyphHeight;

// Each glyph is its rows of five bits, from the top left in the highest bit.
constexpr std::string_view kLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.,:-+%()/=";
constexpr std::array<std::uint64_t, kLetters.size()> kGlyphs = {
    0x3a31fc631, 0x7a31f463e, 0x3a308422e, 0x7a318c63e, 0x7e10f421f, 0x7e10f4210, 0x3a309c62e,
    0x4631fc631, 0x38842108e, 0x04210862e, 0x4654c5251, 0x42108421f, 0x4775ac631, 0x47359c631,
    0x3a318c62e, 0x7a31f4210, 0x3a318d64d, 0x7a31f5251, 0x3e107043e, 0x7c8421084, 0x46318c62e,
    0x46318a944, 0x4631ad771, 0x462a22a31, 0x462a21084, 0x7c222221f, 0x3a33ae62e, 0x11842108e,
    0x3a213221f, 0x78217043e, 0x08ca97c42, 0x7e1e0862e, 0x3a10f462e, 0x7c2221108, 0x3a317462e,
    0x3a317842e, 0x000000084, 0x000001088, 0x008001000, 0x000070000, 0x0084f9080, 0x672222273,
    0x088842082, 0x208210888, 0x042222210, 0x001f07c00};

}  // namespace

Canvas::Canvas(int width, int height)
    : pixels_{.shape = {height, width},
              .complex = false,
              .values = std::vector(std::size_t{1} * width * height, 1.0)} {}

void Canvas::Dot(int x, int y, double ink) {
  if (x >= 0 && y >= 0 && x < pixels_.shape[1] && y < pixels_.shape[0])
    pixels_.values[y * pixels_.shape[1] + x] = ink;
}

void Canvas::Line(double x0, double y0, double x1, double y1, double ink, bool dashed) {
  constexpr int kDash = 6;
  const int steps = 1 + static_cast<int>(std::max(std::abs(x1 - x0), std::abs(y1 - y0)));
  for (int step = 0; step <= steps; ++step) {
    const auto x = static_cast<int>(std::lround(std::lerp(x0, x1, 1.0 * step / steps)));
    const auto y = static_cast<int>(std::lround(std::lerp(y0, y1, 1.0 * step / steps)));
    if (!dashed || x / kDash % 2 == 0) Dot(x, y, ink);
  }
}

void Canvas::Text(int x, int y, std::string_view text) {
  for (const char letter : text) {
    const std::size_t number = kLetters.find(absl::ascii_toupper(letter));
    const std::uint64_t glyph = number == std::string_view::npos ? 0 : kGlyphs[number];
    for (int down = 0; down < kLetterHeight; ++down) {
      for (int across = 0; across < kGlyphWidth * kZoom; ++across) {
        const int bit =
            kGlyphWidth * kGlyphHeight - 1 - (down / kZoom * kGlyphWidth + across / kZoom);
        if ((glyph >> bit & 1) != 0) Dot(x + across, y + down, 0);
      }
    }
    x += kLetterWidth;
  }
}

void Canvas::CentredText(int centre, int y, std::string_view text) {
  Text(centre - static_cast<int>(text.size()) * kLetterWidth / 2, y, text);
}

void Canvas::Image(int x, int y, int width, int height, const NdArray& levels) {
  for (int down = 0; down < height; ++down) {
    for (int across = 0; across < width; ++across) {
      const std::int64_t row = down * levels.shape[0] / height;
      Dot(x + across, y + down,
          levels.values[row * levels.shape[1] + across * levels.shape[1] / width]);
    }
  }
}

void Canvas::Save(const std::string& path) const { WriteFile(path, FormatPng(pixels_, 8)); }

}  // namespace lacuna::cli
