// PNG, through libpng.

#include <png.h>

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "client/cli/formats/expansion.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/pixels.h"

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
  if (!bytes.starts_with("\x89PNG")) Refuse("this is not a PNG file");
  const auto file_bytes = static_cast<double>(bytes.size());
  const Reader reader;
  png_set_read_fn(reader.png, &bytes, TakeBytes);
  png_read_info(reader.png, reader.info);
  const std::int64_t height = png_get_image_height(reader.png, reader.info);
  const std::int64_t width = png_get_image_width(reader.png, reader.info);
  png_set_expand_16(reader.png);
  png_set_interlace_handling(reader.png);
  png_read_update_info(reader.png, reader.info);
  const int channels = png_get_channels(reader.png, reader.info);
  CheckExpansion(8.0 * channels * static_cast<double>(height * width), file_bytes);
  std::vector<png_byte> pixels(2 * height * width * channels);
  png_read_image(reader.png, RowsOf(pixels, height).data());
  std::vector<double> samples(pixels.size() / 2);
  for (std::size_t i = 0; i < samples.size(); ++i)
    samples[i] = (256 * pixels[2 * i] + pixels[2 * i + 1]) / 65535.0;
  return FromPixels({height, width}, channels, std::move(samples));
}

std::string FormatPng(const NdArray& image, int bits) {
  const Pixels levels(image, bits);
  std::vector<png_byte> pixels;
  for (const std::uint16_t level : levels.samples) {
    if (bits == 16) pixels.push_back(level / 256);
    pixels.push_back(level % 256);
  }
  std::string bytes;
  const Writer writer;
  png_set_write_fn(writer.png, &bytes, AddBytes, nullptr);
  png_set_user_limits(writer.png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  png_set_IHDR(writer.png, writer.info, levels.width, levels.height, bits,
               levels.channels == 3 ? PNG_COLOR_TYPE_RGB : PNG_COLOR_TYPE_GRAY, PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  png_write_info(writer.png, writer.info);
  png_write_image(writer.png, RowsOf(pixels, levels.height).data());
  png_write_end(writer.png, nullptr);
  return bytes;
}

}  // namespace lacuna::cli
