// Greyscale PNG, through libpng.

#include <png.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/files/failure.h"
#include "client/cli/files/formats.h"

namespace lacuna::cli {
namespace {

// libpng's own simple interface applies gamma curves, which would change the numbers. Its errors
// leave by exception, which its frames pass on since the C library is built with unwind tables.
[[noreturn]] void OnError(png_structp /*png*/, png_const_charp message) {
  Refuse("the PNG is damaged: ", message);
}
void OnWarning(png_structp /*png*/, png_const_charp /*message*/) {}

void TakeBytes(png_structp png, png_bytep into, png_size_t count) {
  auto& rest = *static_cast<std::string_view*>(png_get_io_ptr(png));
  if (count > rest.size()) Refuse("the file is cut short");
  std::memcpy(into, rest.data(), count);
  rest.remove_prefix(count);
}

void AddBytes(png_structp png, png_bytep bytes,
              png_size_t count) {  // NOLINT(readability-non-const-parameter)
  static_cast<std::string*>(png_get_io_ptr(png))
      ->append(reinterpret_cast<const char*>(bytes), count);
}

struct Reader {
  Reader() = default;
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  ~Reader() { png_destroy_read_struct(&png, &info, nullptr); }

  png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, nullptr, OnError, OnWarning);
  png_infop info = png_create_info_struct(png);
};

struct Writer {
  Writer() = default;
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer() { png_destroy_write_struct(&png, &info); }

  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, OnError, OnWarning);
  png_infop info = png_create_info_struct(png);
};

std::vector<png_bytep> RowsOf(std::vector<png_byte>& pixels, std::size_t height) {
  std::vector<png_bytep> rows(height);
  for (std::size_t row = 0; row < height; ++row)
    rows[row] = &pixels[row * (pixels.size() / height)];
  return rows;
}

}  // namespace

NdArray ParsePng(std::string_view bytes) {
  constexpr double kBestCompression = 1032;  // Of the deflate format.
  if (!bytes.starts_with(kPngMagic)) Refuse("this is not a PNG file");
  const auto most_bytes = kBestCompression * static_cast<double>(bytes.size());
  const Reader reader;
  png_set_read_fn(reader.png, &bytes, TakeBytes);
  png_read_info(reader.png, reader.info);
  const std::int64_t height = png_get_image_height(reader.png, reader.info);
  const std::int64_t width = png_get_image_width(reader.png, reader.info);
  if (static_cast<double>(height * png_get_rowbytes(reader.png, reader.info)) > most_bytes) {
    Refuse("the file is cut short: it cannot hold an image of ", height, " x ", width);
  }
  png_set_expand_16(reader.png);
  png_set_strip_alpha(reader.png);
  png_set_interlace_handling(reader.png);
  png_read_update_info(reader.png, reader.info);
  const std::int64_t stride = std::int64_t{2} * png_get_channels(reader.png, reader.info);
  std::vector<png_byte> pixels(height * width * stride);
  png_read_image(reader.png, RowsOf(pixels, height).data());

  NdArray image{
      .shape = {height, width}, .complex = false, .values = std::vector<double>(height * width)};
  for (std::int64_t i = 0; i < image.size(); ++i) {
    const png_byte* pixel = &pixels[i * stride];
    if (!std::equal(pixel + 2, pixel + stride, pixel))
      Refuse("the image is in colour; convert it to greyscale, or to one array per channel");
    image.values[i] = (256 * pixel[0] + pixel[1]) / 65535.0;
  }
  return image;
}

std::string FormatPng(const NdArray& image, int bits) {
  const Shape shape = Squeezed(image.shape);
  const std::int64_t height = shape.size() == 2 ? shape[0] : 1;
  std::vector<png_byte> pixels;
  for (const double value : image.values) {
    const auto level = std::lround(std::clamp(value, 0.0, 1.0) * ((1 << bits) - 1));
    if (bits == 16) pixels.push_back(level / 256);
    pixels.push_back(level % 256);
  }
  std::string bytes;
  const Writer writer;
  png_set_write_fn(writer.png, &bytes, AddBytes, nullptr);
  png_set_user_limits(writer.png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  png_set_IHDR(writer.png, writer.info, image.size() / height, height, bits, PNG_COLOR_TYPE_GRAY,
               PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  png_write_info(writer.png, writer.info);
  png_write_image(writer.png, RowsOf(pixels, height).data());
  png_write_end(writer.png, nullptr);
  return bytes;
}

NdArray ToGreyLevels(const NdArray& signal) {
  NdArray image{
      .shape = signal.shape, .complex = false, .values = std::vector<double>(signal.size())};
  for (std::int64_t i = 0; i < signal.size(); ++i) {
    const double value = signal.complex ? std::hypot(signal.values[2 * i], signal.values[2 * i + 1])
                                        : signal.values[i];
    image.values[i] = std::isfinite(value) ? value : 0;
  }
  const auto [least, most] = std::ranges::minmax(image.values);
  const bool levels = least > -0.25 && most < 1.5 && most > 0.05;
  const double black = levels ? 0 : std::min(least, 0.0);
  const double range = levels || most == black ? 1 : most - black;
  for (double& value : image.values) value = std::clamp((value - black) / range, 0.0, 1.0);
  return image;
}

}  // namespace lacuna::cli
