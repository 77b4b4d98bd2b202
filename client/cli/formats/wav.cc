// WAV sound, through libsndfile.

#include <sndfile.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/formats/expansion.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"

namespace lacuna::cli {
namespace {

using File = std::unique_ptr<SNDFILE, int (*)(SNDFILE*)>;

// libsndfile would read what there is. Programs that write to a pipe announce a huge size.
void RefuseIfCutShort(const std::string& path) {
  constexpr std::uint32_t kUnknownSize = 0x7fff0000;
  std::array<std::uint32_t, 2> start{};
  std::ifstream(path, std::ios::binary).read(reinterpret_cast<char*>(start.data()), sizeof(start));
  const std::uintmax_t size = std::filesystem::file_size(path);
  if (start[1] > size && start[1] < kUnknownSize)
    Refuse("the file is cut short: it needs ", start[1] + sizeof(start), " bytes, and holds ",
           size);
}

}  // namespace

NdArray ReadWav(const std::string& path) {
  SF_INFO about{};
  const File file(sf_open(path.c_str(), SFM_READ, &about), sf_close);
  if (!file) Refuse("this is not a WAV file, or it is damaged: ", sf_strerror(nullptr));
  if ((about.format & (SF_FORMAT_TYPEMASK | SF_FORMAT_ENDMASK)) == SF_FORMAT_WAV ||
      (about.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_WAVEX)
    RefuseIfCutShort(path);
  CheckExpansion(8.0 * about.channels * static_cast<double>(about.frames),
                 static_cast<double>(std::filesystem::file_size(path)));
  NdArray sound{.shape = {about.channels, about.frames},
                .values = std::vector<double>(about.frames * about.channels)};
  if (sf_readf_double(file.get(), sound.values.data(), about.frames) != about.frames)
    Refuse("the file is cut short");
  if (about.channels == 1) sound.shape = {about.frames};
  sound.details.sample_rate = about.samplerate;
  return FromColumnMajor(std::move(sound));
}

void WriteWav(const std::string& path, const NdArray& sound, int sample_rate, int bits) {
  const Shape shape = Squeezed(sound.shape);
  const int encoding = bits == 8    ? SF_FORMAT_PCM_U8
                       : bits == 16 ? SF_FORMAT_PCM_16
                                    : SF_FORMAT_FLOAT;
  SF_INFO about{};
  about.samplerate = sample_rate;
  about.channels = shape.size() == 2 ? static_cast<int>(shape[0]) : 1;
  about.format = SF_FORMAT_WAV | encoding;
  File file(sf_open(path.c_str(), SFM_WRITE, &about), sf_close);
  if (!file)
    Fail("cannot write a WAV file of ", about.channels, " channels: ", sf_strerror(nullptr));
  sf_command(file.get(), SFC_SET_ADD_PEAK_CHUNK, nullptr, SF_FALSE);
  std::vector<double> samples = ColumnMajorValues(sound);
  if (bits < 32) {
    // libsndfile's own scale for writing is a level short of the one for reading.
    sf_command(file.get(), SFC_SET_NORM_DOUBLE, nullptr, SF_FALSE);
    const double full = 1 << (bits - 1);
    for (double& sample : samples) sample = std::clamp(sample * full, -full, full - 1);
  }
  if (sf_write_double(file.get(), samples.data(), std::ssize(samples)) != std::ssize(samples) ||
      sf_close(file.release()) != 0)
    Fail("cannot write the WAV file");
}

}  // namespace lacuna::cli
