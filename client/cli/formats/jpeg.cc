// JPEG, through libjpeg.

#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string>
#include <utility>
#include <vector>

// These need <cstdio> first.
#include <jerror.h>
#include <jpeglib.h>

#include "client/cli/formats/expansion.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/pixels.h"

namespace lacuna::cli {
namespace {

// As with libpng, errors leave by exception.
[[noreturn]] void OnError(j_common_ptr codec) {
  std::array<char, JMSG_LENGTH_MAX> message{};
  codec->err->format_message(codec, message.data());
  Refuse("the JPEG cannot be handled: ", message.data());
}

// libjpeg would fill in damaged or missing parts with grey.
void OnMessage(j_common_ptr codec, int level) {
  const int code = codec->err->msg_code;
  if (level < 0 && code != JWRN_EXTRANEOUS_DATA && code != JWRN_JFIF_MAJOR) OnError(codec);
}

template <typename Codec>
struct Session {
  Session() {
    codec.err = jpeg_std_error(&errors);
    errors.error_exit = OnError;
    errors.emit_message = OnMessage;
  }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { jpeg_destroy(reinterpret_cast<j_common_ptr>(&codec)); }

  jpeg_error_mgr errors{};
  Codec codec{};
};

}  // namespace

NdArray ParseJpeg(std::string_view bytes) {
  Session<jpeg_decompress_struct> session;
  jpeg_decompress_struct& codec = session.codec;
  jpeg_create_decompress(&codec);
  jpeg_mem_src(&codec, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
  jpeg_read_header(&codec, TRUE);
  const int channels = codec.num_components;
  if (channels != 1 && channels != 3)
    Refuse("the JPEG is in printing colours; save it as RGB or grey");
  CheckExpansion(8.0 * channels * codec.image_height * codec.image_width,
                 static_cast<double>(bytes.size()));
  jpeg_start_decompress(&codec);
  std::vector<JSAMPLE> row(std::size_t{codec.output_width} * channels);
  std::vector<double> samples;
  for (JSAMPROW start = row.data(); codec.output_scanline < codec.output_height;) {
    jpeg_read_scanlines(&codec, &start, 1);
    for (const JSAMPLE level : row) samples.push_back(level / 255.0);
  }
  return FromPixels({codec.output_height, codec.output_width}, channels, std::move(samples));
}

std::string FormatJpeg(const NdArray& image) {
  constexpr int kQuality = 95;
  const Pixels pixels(image, 8);
  Session<jpeg_compress_struct> session;
  jpeg_compress_struct& codec = session.codec;
  jpeg_create_compress(&codec);
  unsigned char* bytes = nullptr;
  unsigned long size = 0;  // NOLINT(google-runtime-int): libjpeg's type.
  jpeg_mem_dest(&codec, &bytes, &size);
  codec.image_height = pixels.height;
  codec.image_width = pixels.width;
  codec.input_components = pixels.channels;
  codec.in_color_space = pixels.channels == 3 ? JCS_RGB : JCS_GRAYSCALE;
  jpeg_set_defaults(&codec);
  jpeg_set_quality(&codec, kQuality, TRUE);
  codec.comp_info[0].h_samp_factor = codec.comp_info[0].v_samp_factor =
      1;  // Keeps thin lines sharp.
  jpeg_start_compress(&codec, TRUE);
  std::vector<JSAMPLE> levels(pixels.samples.begin(), pixels.samples.end());
  while (codec.next_scanline < codec.image_height) {
    JSAMPROW row = &levels[codec.next_scanline * pixels.width * pixels.channels];
    jpeg_write_scanlines(&codec, &row, 1);
  }
  jpeg_finish_compress(&codec);
  const std::unique_ptr<unsigned char, void (*)(void*)> owner(bytes, std::free);
  return {reinterpret_cast<const char*>(bytes), size};
}

}  // namespace lacuna::cli
