// TIFF pictures and stacks, through libtiff.

#include <tiffio.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdarg>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/formats/expansion.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/pixels.h"

namespace lacuna::cli {
namespace {

using File = std::unique_ptr<TIFF, void (*)(TIFF*)>;

std::string& Complaint() {
  static std::string complaint;
  return complaint;
}

File Open(const std::string& path, const char* mode) {
  Complaint().clear();
  TIFFSetWarningHandler(nullptr);
  TIFFSetErrorHandler([](const char* /*module*/, const char* format, va_list arguments) {
    std::array<char, 200> text{};
    if (Complaint().empty() && std::vsnprintf(text.data(), text.size(), format, arguments) > 0)
      Complaint() = text.data();
  });
  return {TIFFOpen(path.c_str(), mode), TIFFClose};
}

void Require(bool condition) {
  if (!condition) Refuse("the TIFF is damaged, or of a kind that cannot be read: ", Complaint());
}

template <typename T>
T Field(TIFF* file, ttag_t tag, T absent = 0) {
  TIFFGetFieldDefaulted(file, tag, &absent);
  return absent;
}

struct Page {
  explicit Page(TIFF* file)
      : height(Field<std::uint32_t>(file, TIFFTAG_IMAGELENGTH)),
        width(Field<std::uint32_t>(file, TIFFTAG_IMAGEWIDTH)),
        samples(Field<std::uint16_t>(file, TIFFTAG_SAMPLESPERPIXEL)),
        bits(Field<std::uint16_t>(file, TIFFTAG_BITSPERSAMPLE)),
        format(Field<std::uint16_t>(file, TIFFTAG_SAMPLEFORMAT)),
        meaning(Field<std::uint16_t>(file, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK)) {}

  bool operator==(const Page&) const = default;
  // Otherwise its samples are not brightnesses, and libtiff has to turn them into colours.
  bool is_plain() const { return meaning <= PHOTOMETRIC_RGB; }
  int channels() const { return is_plain() ? samples : 4; }

  std::int64_t height;
  std::int64_t width;
  int samples;
  int bits;
  int format;
  int meaning;
};

// The type of the samples, as NumPy spells it, or nothing if they are packed unsigned ones.
std::string NumpyType(const Page& page) {
  if (page.format == SAMPLEFORMAT_UINT && page.bits < 16 && page.bits != 8) return "";
  Require(page.bits % 8 == 0 && page.format <= SAMPLEFORMAT_IEEEFP);
  return absl::StrCat(page.format == SAMPLEFORMAT_IEEEFP ? "<f"
                      : page.format == SAMPLEFORMAT_INT  ? "<i"
                                                         : "<u",
                      page.bits / 8);
}

std::vector<double> DecodeRow(const Page& page, std::string_view bytes, std::int64_t count) {
  if (const std::string type = NumpyType(page); !type.empty())
    return ParseNpy(NpyHeader(type, {count}).append(bytes)).values;
  std::vector<double> row(count, 0.0);
  for (std::int64_t bit = 0; bit < count * page.bits; ++bit)
    row[bit / page.bits] +=
        row[bit / page.bits] + (static_cast<unsigned char>(bytes[bit / 8]) >> (7 - bit % 8) & 1U);
  return row;
}

// A strip is a tile as wide as the page.
void ReadPlain(TIFF* file, const Page& page, double file_bytes, double* out) {
  const bool tiled = TIFFIsTiled(file) != 0;
  const std::int64_t width = tiled ? Field<std::uint32_t>(file, TIFFTAG_TILEWIDTH) : page.width;
  const std::int64_t height =
      tiled ? Field<std::uint32_t>(file, TIFFTAG_TILELENGTH)
            : std::min<std::int64_t>(page.height, Field<std::uint32_t>(file, TIFFTAG_ROWSPERSTRIP));
  const int together =
      Field<std::uint16_t>(file, TIFFTAG_PLANARCONFIG) == PLANARCONFIG_CONTIG ? page.samples : 1;
  Require(width > 0 && height > 0);
  CheckExpansion(8.0 * together * static_cast<double>(width) * static_cast<double>(height),
                 file_bytes);
  const std::int64_t row_bytes = (width * together * page.bits + 7) / 8;
  std::string tile(row_bytes * height, '\0');
  const std::int64_t across = (page.width + width - 1) / width;
  const std::int64_t down = (page.height + height - 1) / height;
  for (std::int64_t number = 0; number < across * down * page.samples / together; ++number) {
    const std::int64_t top = number / across % down * height;
    const std::int64_t left = number % across * width;
    const std::int64_t rows = std::min(height, page.height - top);
    Require((tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(
                file, number, tile.data(), std::ssize(tile)) >= rows * row_bytes);
    for (std::int64_t row = 0; row < rows; ++row) {
      const std::vector<double> values =
          DecodeRow(page, std::string_view(tile).substr(row * row_bytes, row_bytes),
                    std::min(width, page.width - left) * together);
      double* first =
          out + ((top + row) * page.width + left) * page.samples + number / (across * down);
      for (std::int64_t i = 0; i < std::ssize(values); ++i)
        first[i * (page.samples / together)] = values[i];
    }
  }
  if (page.format != SAMPLEFORMAT_UINT || page.bits > 16) return;
  for (std::int64_t i = 0; i < page.height * page.width * page.samples; ++i) {
    out[i] /= (1 << page.bits) - 1;
    if (page.meaning == PHOTOMETRIC_MINISWHITE && i % page.samples == 0) out[i] = 1 - out[i];
  }
}

void ReadAsColours(TIFF* file, const Page& page, double* out) {
  std::vector<std::uint32_t> pixels(page.height * page.width);
  Require(TIFFReadRGBAImageOriented(file, page.width, page.height, pixels.data(),
                                    ORIENTATION_TOPLEFT, 1) != 0);
  for (std::size_t i = 0; i < 4 * pixels.size(); ++i)
    out[i] = (pixels[i / 4] >> (8 * (i % 4)) & 255U) / 255.0;
}

bool HasOpacity(TIFF* file) {
  std::uint16_t count = 0;
  const std::uint16_t* kinds = nullptr;
  return TIFFGetField(file, TIFFTAG_EXTRASAMPLES, &count, &kinds) != 0 && count == 1 &&
         kinds[0] != EXTRASAMPLE_UNSPECIFIED;
}

void AppendSample(double value, int bits, std::string& row) {
  const auto append = [&row](auto sample) {
    row.append(reinterpret_cast<const char*>(&sample), sizeof(sample));
  };
  if (bits == 32) append(static_cast<float>(value));
  if (bits == 16) append(static_cast<std::uint16_t>(std::lround(65535 * value)));
  if (bits == 8) append(static_cast<std::uint8_t>(std::lround(255 * value)));
}

}  // namespace

NdArray ReadTiff(const std::string& path) {
  const File file = Open(path, "rm");
  Require(file != nullptr);
  const auto file_bytes = static_cast<double>(std::filesystem::file_size(path));
  const Page first(file.get());
  Require(first.height > 0 && first.width > 0 && first.samples > 0 && first.bits > 0 &&
          first.bits <= 64);
  const bool is_picture =
      !first.is_plain() || first.samples == (first.meaning == PHOTOMETRIC_RGB ? 3 : 1) +
                                                (HasOpacity(file.get()) ? 1 : 0);
  std::vector<tdir_t> pages = {0};
  while (TIFFReadDirectory(file.get()) != 0) {
    if ((Field<std::uint32_t>(file.get(), TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) != 0)
      continue;
    if (Page(file.get()) != first)
      Refuse("page ", pages.size() + 1,
             " has another size or depth than the first, so they are no stack");
    pages.push_back(TIFFCurrentDirectory(file.get()));
  }
  Require(Complaint().empty());
  CheckExpansion(8.0 * first.channels() * static_cast<double>(first.height) *
                     static_cast<double>(first.width) * static_cast<double>(pages.size()),
                 file_bytes);

  const std::int64_t page_size = first.height * first.width * first.channels();
  std::vector<double> samples(page_size * pages.size());
  Require(TIFFSetDirectory(file.get(), 0) != 0);
  for (std::size_t page = 0; page < pages.size(); ++page) {
    while (TIFFCurrentDirectory(file.get()) != pages[page])
      Require(TIFFReadDirectory(file.get()) != 0);
    double* out = &samples[page * page_size];
    first.is_plain() ? ReadPlain(file.get(), first, file_bytes, out)
                     : ReadAsColours(file.get(), first, out);
  }
  Shape shape = {first.height, first.width};
  if (pages.size() > 1) shape.insert(shape.begin(), std::ssize(pages));
  if (is_picture) return FromPixels(shape, first.channels(), std::move(samples));
  // Bands that are not colours make a leading axis too.
  NdArray bands =
      Permuted({.shape = {EntryCount(shape), first.samples}, .values = std::move(samples)}, {1, 0});
  bands.shape.pop_back();
  bands.shape.insert(bands.shape.end(), shape.begin(), shape.end());
  return bands;
}

void WriteTiff(const std::string& path, const NdArray& pages, bool is_colour, int bits) {
  const Shape shape = Squeezed(pages.shape);
  const int channels = is_colour ? 3 : 1;
  const std::int64_t width = shape.empty() ? 1 : shape.back();
  const std::int64_t height = shape.size() > 1 ? shape[shape.size() - 2] : 1;
  const std::int64_t pixels = pages.size() / channels;
  const File file = Open(path, pages.size() * bits / 8 < std::int64_t{1} << 31 ? "w" : "w8");
  const auto check = [](bool written) {
    if (!written) Fail("cannot write the TIFF: ", Complaint());
  };
  check(file != nullptr);
  std::string row;
  for (std::int64_t first = 0; first < pixels; first += height * width) {
    for (const auto& [tag, value] : std::initializer_list<std::pair<ttag_t, std::int64_t>>{
             {TIFFTAG_IMAGELENGTH, height},
             {TIFFTAG_IMAGEWIDTH, width},
             {TIFFTAG_ROWSPERSTRIP, height},
             {TIFFTAG_SAMPLESPERPIXEL, channels},
             {TIFFTAG_BITSPERSAMPLE, bits},
             {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG},
             {TIFFTAG_SAMPLEFORMAT, bits == 32 ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT},
             {TIFFTAG_PHOTOMETRIC, is_colour ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK}})
      TIFFSetField(file.get(), tag, static_cast<std::uint32_t>(value));
    for (std::int64_t y = 0; y < height; ++y) {
      row.clear();
      for (std::int64_t i = 0; i < width * channels; ++i) {
        AppendSample(pages.values[i % channels * pixels + first + y * width + i / channels], bits,
                     row);
      }
      check(TIFFWriteScanline(file.get(), row.data(), y) > 0);
    }
    check(TIFFWriteDirectory(file.get()) != 0);
  }
}

}  // namespace lacuna::cli
