// The typeface of plots, which is built into the command.

#ifndef LACUNA_CLIENT_CLI_PICTURE_FONT_H_
#define LACUNA_CLIENT_CLI_PICTURE_FONT_H_

#include <functional>
#include <string_view>

namespace lacuna::cli {

// Calls `ink` for each pixel of the text, counted from the left end of its baseline, with a
// coverage from 0 to 1. Returns its width. The size is in pixels.
double TraceText(std::string_view text, int size,
                 const std::function<void(int x, int y, double coverage)>& ink);

double TextWidth(std::string_view text, int size);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_PICTURE_FONT_H_
