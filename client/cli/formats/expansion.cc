#include "client/cli/formats/expansion.h"

#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <memory>
#include <new>
#include <string>

#include "absl/strings/numbers.h"
#include "client/cli/formats/failure.h"

namespace lacuna::cli {
namespace {

constexpr double kMebibyte = 1 << 20;

void Inflate(std::string_view bytes, const std::function<void(std::string_view)>& take) {
  constexpr int kGzipHeader = 16;
  constexpr std::size_t kBlock = 1 << 18;
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + kGzipHeader) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::string block(kBlock, '\0');
  while (true) {
    const std::size_t offered = stream.avail_in = std::min(bytes.size(), kBlock);
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = kBlock;
    const int state = inflate(&stream, Z_NO_FLUSH);
    if (state == Z_BUF_ERROR) Refuse("the gzip file is cut short");
    if (state != Z_OK && state != Z_STREAM_END) Refuse("the gzip file is damaged");
    bytes.remove_prefix(offered - stream.avail_in);
    take({block.data(), kBlock - stream.avail_out});
    if (state != Z_STREAM_END) continue;
    // Files may be joined end to end, or padded.
    if (bytes.find_first_not_of('\0') == std::string_view::npos) return;
    inflateReset(&stream);
  }
}

}  // namespace

void CheckExpansion(double expanded_bytes, double file_bytes) {
  constexpr double kOrdinaryRatio = 50;
  double mebibytes = 1024;
  if (const char* given = std::getenv("LACUNA_MAX_EXPANDED_MIB");
      given != nullptr && (!absl::SimpleAtod(given, &mebibytes) || !(mebibytes > 0)))
    Refuse("LACUNA_MAX_EXPANDED_MIB is \"", given, "\", but must be a positive number");
  const double limit = std::max(mebibytes * kMebibyte, kOrdinaryRatio * file_bytes);
  if (expanded_bytes <= limit) return;
  Refuse("it expands to more than the limit of ", std::round(limit / kMebibyte),
         " MiB; if that is intended, raise LACUNA_MAX_EXPANDED_MIB");
}

void Gunzip(std::string_view bytes, const std::function<void(std::string_view)>& take) {
  double expanded = 0;
  Inflate(bytes, [&](std::string_view piece) {
    CheckExpansion(expanded += static_cast<double>(piece.size()),
                   static_cast<double>(bytes.size()));
  });
  Inflate(bytes, take);
}

}  // namespace lacuna::cli
