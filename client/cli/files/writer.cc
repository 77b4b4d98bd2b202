#include "client/cli/files/writer.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "client/cli/files/pending_file.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/pixels.h"

namespace lacuna::cli {
namespace {

enum class Format : std::uint8_t {
  kStream,
  kNpy,
  kNpz,
  kSparseNpz,
  kMat,
  kHdf5,
  kCfl,
  kMatrixMarket,
  kText,
  kPng,
  kJpeg,
  kTiff,
  kWav
};

Format FormatOf(const std::string& file) {
  constexpr std::array<std::pair<const char*, Format>, 17> kEndings = {
      {{".npy", Format::kNpy},
       {".sparse.npz", Format::kSparseNpz},
       {".npz", Format::kNpz},
       {".mat", Format::kMat},
       {".h5", Format::kHdf5},
       {".hdf5", Format::kHdf5},
       {".cfl", Format::kCfl},
       {".mtx", Format::kMatrixMarket},
       {".csv", Format::kText},
       {".tsv", Format::kText},
       {".txt", Format::kText},
       {".png", Format::kPng},
       {".jpg", Format::kJpeg},
       {".jpeg", Format::kJpeg},
       {".tif", Format::kTiff},
       {".tiff", Format::kTiff},
       {".wav", Format::kWav}}};
  if (file == kStandardStream) return Format::kStream;
  for (const auto& [ending, format] : kEndings) {
    if (absl::EndsWithIgnoreCase(file, ending)) return format;
  }
  Refuse("cannot tell the format for ", file,
         ": end its name in .npy, .npz, .mat, .h5, .mtx, .cfl, .png, .jpg, .tif, .wav, .csv, .tsv "
         "or .txt");
}

bool HasMembers(Format format) {
  return format == Format::kNpz || format == Format::kMat || format == Format::kHdf5;
}

Address Named(const std::string& path) {
  Address address = OutputAddress(path);
  if (address.member.empty() && HasMembers(FormatOf(address.file))) address.member = "x";
  return address;
}

bool MayBeColour(const Shape& shape) {
  return Squeezed(shape).size() > 2 && Squeezed(shape)[0] == 3;
}

// Whether writing the array `written` does away with the array `read` of the same file.
bool Replaces(std::string_view written, std::string_view read) {
  if (written.starts_with('/')) written.remove_prefix(1);
  return written.empty() || read.empty() || read == written ||
         read.starts_with(std::string(written) + '.');
}

}  // namespace

bool Writer::IsText(const std::string& path) {
  const Format format = FormatOf(OutputAddress(path).file);
  return format == Format::kText || format == Format::kStream;
}

bool Writer::IsPicture(const std::string& path) {
  const Format format = FormatOf(OutputAddress(path).file);
  return format == Format::kPng || format == Format::kJpeg;
}

bool Writer::takes_standard_output() const {
  return std::ranges::count(planned_, kStandardStream) > 0;
}

void Writer::Check(const std::string& path, const Shape& shape) {
  const auto [file, member] = Named(path);
  const Format format = FormatOf(file);
  const std::size_t axes = Squeezed(shape).size();
  const bool is_picture = IsPicture(path);
  const bool is_flat = format == Format::kText || format == Format::kMatrixMarket ||
                       format == Format::kSparseNpz || format == Format::kWav;
  if (axes > 2 && (is_flat || (is_picture && (axes > 3 || !MayBeColour(shape)))))
    Refuse(path, " can hold at most two axes", is_picture ? " and colour" : "",
           ", but this array has more: write .npy", is_picture ? " or .tif" : "");
  if (format == Format::kSparseNpz && !member.empty())
    Refuse(file, " holds one matrix, so leave out :", member);
  if (format == Format::kStream) return;
  CheckWritable(file);
  if (format == Format::kCfl) CheckWritable(WithExtension(file, ".hdr"));
  if (format == Format::kMat) OtherMatVariables(file, member);
  if (format == Format::kHdf5) CheckHdf5Name(file, member);
}

void Writer::Plan(const std::string& path, const Shape& shape) {
  Check(path, shape);
  PlanFile(Named(path).file, Named(path).member);
  const Format format = FormatOf(OutputAddress(path).file);
  takes_depth_ |= format == Format::kPng || format == Format::kTiff || format == Format::kWav ||
                  (format == Format::kJpeg && depth_ == 8);
}

void Writer::PlanFile(const std::string& file, const std::string& member) {
  if (file != kStandardStream) CheckWritable(file);
  const std::string path = member.empty() ? file : file + ":" + member;
  if (std::ranges::count(planned_, path) > 0) Refuse(path, " is named for two outputs");
  planned_.push_back(path);
}

void Writer::CheckPlans() const {
  if (!depth_) return;
  if (depth_ != 8 && depth_ != 16) Refuse("--depth is ", *depth_, ", but must be 8 or 16");
  if (!takes_depth_) Refuse("--depth needs an output in PNG, TIFF or WAV");
}

void Writer::KeepInput(const Address& address) {
  const auto main_file = [](const std::string& file) {
    return Extension(file) == ".hdr" ? WithExtension(file, ".cfl") : file;
  };
  const auto is_lost = [&](const Reader::Source& source) {
    return IsSameFile(main_file(source.file), address.file) &&
           Replaces(address.member, source.details.member);
  };
  if (std::ranges::none_of(reader_.sources(), is_lost) ||
      std::ranges::count(kept_, address.file) > 0)
    return;
  std::string names = KeepBackup(kept_.emplace_back(address.file));
  if (Extension(address.file) == ".cfl")
    names += " and " + KeepBackup(WithExtension(address.file, ".hdr"));
  reader_.remarks().Note(absl::StrCat(address.file, " is also an input, and was kept as ", names));
}

void Writer::Note(const std::string& path, const std::vector<std::string>& notes) {
  if (!notes.empty()) reader_.remarks().Note(path + ": " + absl::StrJoin(notes, "; "));
}

void Writer::WriteBytes(const std::string& path, std::string_view bytes) {
  if (path == kStandardStream) {
    if (!WriteAll(STDOUT_FILENO, bytes))
      Fail("cannot write to standard output: ", std::strerror(errno));
    return;
  }
  KeepInput({path, ""});
  WriteFile(path, bytes);
}

void Writer::WriteMember(const Address& address, const NdArray& array) {
  const Format format = FormatOf(address.file);
  PendingFile pending(address.file);
  if (format == Format::kMat) {
    WriteMat(pending.temporary_path(), address.member, array,
             OtherMatVariables(address.file, address.member));
  } else if (format == Format::kSparseNpz) {
    WriteSparseNpz(pending.temporary_path(), array);
  } else {
    pending.StartFromPresent();
    (format == Format::kNpz ? AddToNpz : AddToHdf5)(pending.temporary_path(), address.member,
                                                    array);
  }
  KeepInput(address);
  pending.Commit();
}

void Writer::WritePicture(const std::string& path, const NdArray& array) {
  const Format format = FormatOf(path);
  const bool as_floats = format == Format::kTiff && !depth_;
  const NdArray image = as_floats ? Magnitudes(array) : ToLevels(array);
  std::vector<std::string> notes = as_floats ? std::vector<std::string>() : image.details.notes;
  if (as_floats && array.complex)
    notes.emplace_back("it holds the magnitudes of the complex values");
  const bool was_colour = std::ranges::any_of(
      reader_.sources(), [](const Reader::Source& source) { return source.details.is_colour; });
  if (IsPicture(path) && MayBeColour(image.shape) && !was_colour)
    notes.emplace_back("its three pictures are its red, green and blue");
  if (format == Format::kTiff) {
    PendingFile pending(path);
    WriteTiff(pending.temporary_path(), image, was_colour && MayBeColour(image.shape),
              depth_.value_or(32));
    KeepInput({path, ""});
    pending.Commit();
  } else {
    WriteBytes(path,
               format == Format::kPng ? FormatPng(image, depth_.value_or(8)) : FormatJpeg(image));
  }
  Note(path, notes);
}

void Writer::WriteSound(const std::string& path, const NdArray& array) {
  constexpr int kUsualRate = 44100;
  std::vector<std::string> notes;
  NdArray sound{.shape = array.shape, .values = {}};
  double peak = 0;
  for (std::int64_t i = 0; i < array.size(); ++i) {
    const double sample = array.values[i * array.width()];
    peak = std::max(peak, std::abs(sound.values.emplace_back(std::isfinite(sample) ? sample : 0)));
  }
  if (array.complex) notes.emplace_back("it holds the real parts of the complex values");
  if (depth_ && peak > 1)
    notes.push_back(
        absl::StrFormat("its values reach %.4g, and are clipped to the range from -1 to 1", peak));
  int rate = 0;
  for (const Reader::Source& source : reader_.sources())
    rate = rate > 0 ? rate : source.details.sample_rate;
  if (rate == 0)
    notes.push_back(
        absl::StrCat("no input gave a sample rate, so it has ", rate = kUsualRate, " Hz"));
  PendingFile pending(path);
  WriteWav(pending.temporary_path(), sound, rate, depth_.value_or(32));
  KeepInput({path, ""});
  pending.Commit();
  Note(path, notes);
}

void Writer::Write(const std::string& path, const NdArray& array, const TextLabels& labels) {
  Check(path, array.shape);
  const Address address = Named(path);
  const std::string extension = Extension(path);
  switch (FormatOf(address.file)) {
    case Format::kStream:
      return WriteBytes(path, Squeezed(array.shape).size() > 2 ? FormatNpy(array)
                                                               : FormatText(array, ',', labels));
    case Format::kNpy:
      return WriteBytes(path, FormatNpy(array));
    case Format::kMatrixMarket:
      return WriteBytes(path, FormatMatrixMarket(array));
    case Format::kText:
      return WriteBytes(path, FormatText(array,
                                         extension == ".csv"   ? ','
                                         : extension == ".tsv" ? '\t'
                                                               : ' ',
                                         labels));
    case Format::kPng:
    case Format::kJpeg:
    case Format::kTiff:
      return WritePicture(path, array);
    case Format::kWav:
      return WriteSound(path, array);
    case Format::kCfl: {
      const CflFiles files = FormatCfl(array);
      PendingFile header(WithExtension(path, ".hdr"));
      header.Write(0, files.header);
      WriteBytes(path, files.data);
      return header.Commit();
    }
    default:
      return WriteMember(address, array);
  }
}

}  // namespace lacuna::cli
