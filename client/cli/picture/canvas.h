// A surface to draw on, in pixels from its top left corner.

#ifndef LACUNA_CLIENT_CLI_PICTURE_CANVAS_H_
#define LACUNA_CLIENT_CLI_PICTURE_CANVAS_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

using Colour = std::uint32_t;  // As 0xRRGGBB.

struct Point {
  double x;
  double y;
};

struct Box {
  double left;
  double top;
  double width;
  double height;

  double right() const { return left + width; }
  double bottom() const { return top + height; }
};

struct Pen {
  Colour colour = 0;
  double width = 1;
  bool is_dashed = false;
};

struct Lettering {
  static constexpr int kUsualSize = 13;

  double anchor = 0;  // From 0 for the text's start to 1 for its end.
  int size = kUsualSize;
  bool runs_upwards = false;
};

// It starts white.
class Canvas {
 public:
  static constexpr double kDash = 6;

  virtual ~Canvas() = default;

  // With round ends, so that a single point makes a dot.
  virtual void Line(const std::vector<Point>& points, const Pen& pen) = 0;
  virtual void Fill(const Box& box, Colour colour) = 0;
  virtual void Text(Point baseline, const std::string& text, const Lettering& lettering) = 0;
  // Levels from 0 to 1, of height x width or 3 x height x width.
  virtual void Image(const Box& box, const NdArray& levels) = 0;

  virtual std::string Finish() = 0;  // The bytes of the file.
};

std::unique_ptr<Canvas> MakeRasterCanvas(int width, int height, bool as_jpeg);
std::unique_ptr<Canvas> MakeSvgCanvas(int width, int height);

// Levels of another size: each is the mean of those that it covers.
NdArray Resampled(const NdArray& levels, std::int64_t height, std::int64_t width);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_PICTURE_CANVAS_H_
