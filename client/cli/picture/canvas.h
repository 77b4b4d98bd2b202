// A greyscale picture to draw on. Ink runs from 0 (black) to 1 (white).

#ifndef LACUNA_CLIENT_CLI_PICTURE_CANVAS_H_
#define LACUNA_CLIENT_CLI_PICTURE_CANVAS_H_

#include <string>
#include <string_view>

#include "client/cli/files/nd_array.h"

namespace lacuna::cli {

// Whatever falls outside is left out.
class Canvas {
 public:
  static constexpr int kLetterWidth = 12;
  static constexpr int kLetterHeight = 14;

  Canvas(int width, int height);

  void Dot(int x, int y, double ink);
  void Line(double x0, double y0, double x1, double y1, double ink, bool dashed = false);

  // In capitals, with its top left corner at (x, y).
  void Text(int x, int y, std::string_view text);
  void CentredText(int centre, int y, std::string_view text);

  // A two-dimensional array of grey levels, stretched to the given size.
  void Image(int x, int y, int width, int height, const NdArray& levels);

  void Save(const std::string& path) const;

 private:
  NdArray pixels_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_PICTURE_CANVAS_H_
