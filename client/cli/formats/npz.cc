// NumPy's .npz archives, through libzip.

#include <zip.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/formats/expansion.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/members.h"
#include "client/cli/formats/scipy_sparse.h"

namespace lacuna::cli {
namespace {

using Archive = std::unique_ptr<zip_t, void (*)(zip_t*)>;

class Member {
 public:
  Member(zip_t* archive, const std::string& name)
      : file_(zip_fopen(archive, (name + ".npy").c_str(), 0), zip_fclose) {
    if (!file_ || zip_stat(archive, (name + ".npy").c_str(), 0, &about_) != 0)
      Refuse("the archive cannot be read: ", zip_strerror(archive));
  }

  NpyLayout ReadLayout() { return ReadNpyLayout(stream_, about_.size); }

  NdArray ReadEntries(const NpyLayout& layout) {
    NdArray array = ReadNpyEntries(stream_, layout);
    char more = 0;  // Only reading to the end compares the checksum.
    if (zip_fread(file_.get(), &more, 1) < 0) RefuseAsDamaged();
    return array;
  }

  // Of a short array that holds one word, as bytes or as Unicode.
  std::string ReadWord() {
    std::string bytes(stream_(std::min<std::size_t>(about_.size, 1024)));
    std::erase(bytes, '\0');
    return bytes.substr(bytes.rfind('\n') + 1);
  }

 private:
  [[noreturn]] static void RefuseAsDamaged() { Refuse("the archive is damaged or cut short"); }

  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file_;
  zip_stat_t about_{};
  std::string block_;
  ByteStream stream_ = [this](std::size_t count) {
    block_.resize(count);
    if (std::cmp_not_equal(zip_fread(file_.get(), block_.data(), count), count)) RefuseAsDamaged();
    return std::string_view(block_);
  };
};

std::vector<std::string> ArrayNames(zip_t* archive) {
  std::vector<std::string> names;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive, 0); ++i) {
    const char* given = zip_get_name(archive, i, 0);
    const std::string name = given != nullptr ? given : "";
    if (name.ends_with(".npy")) names.push_back(name.substr(0, name.rfind('.')));
  }
  return names;
}

bool IsScipyMatrix(const std::vector<std::string>& names) {
  return std::ranges::all_of(std::initializer_list<const char*>{"format", "shape", "data"},
                             [&](const char* part) { return std::ranges::count(names, part) > 0; });
}

bool IsNumeric(zip_t* archive, const std::string& name) {
  try {
    Member(archive, name).ReadLayout();
    return true;
  } catch (const Failure&) {
    return false;
  }
}

template <typename T>
std::string Npy(std::string_view type, const std::vector<T>& values, std::int64_t count) {
  return NpyHeader(type, {count})
      .append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T));
}

void Store(Archive archive, const std::vector<std::pair<std::string, std::string>>& arrays) {
  if (!archive) Fail("cannot write the archive");
  for (const auto& [name, bytes] : arrays) {
    zip_source_t* source = zip_source_buffer(archive.get(), bytes.data(), bytes.size(), 0);
    const zip_int64_t index =
        zip_file_add(archive.get(), (name + ".npy").c_str(), source, ZIP_FL_OVERWRITE);
    if (index < 0) zip_source_free(source);
    if (index < 0 || zip_set_file_compression(archive.get(), index, ZIP_CM_STORE, 0) != 0)
      Fail("cannot write the archive: ", zip_strerror(archive.get()));
  }
  if (zip_close(archive.get()) != 0)
    Fail("cannot write the archive: ", zip_strerror(archive.get()));
  static_cast<void>(archive.release());  // NOLINT(bugprone-unused-return-value): closing freed it.
}

Archive Create(const std::string& path) {
  return {zip_open(path.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr), zip_discard};
}

}  // namespace

NdArray ParseNpz(std::string_view bytes, const Choice& choice) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  const Archive archive(zip_open_from_source(source, ZIP_RDONLY, nullptr), zip_discard);
  if (!archive) {
    zip_source_free(source);
    Refuse("this is not a .npz archive, or it is cut short");
  }
  std::vector<std::string> names = ArrayNames(archive.get());
  if (names.empty())
    Refuse("this is a zip archive with no .npy array, as a spreadsheet is; save the table as .csv");
  double expanded = 0;
  const auto read = [&](const std::string& name) {
    Member member(archive.get(), name);
    const NpyLayout layout = member.ReadLayout();
    expanded += (layout.complex ? 16.0 : 8.0) * static_cast<double>(EntryCount(layout.shape));
    CheckExpansion(expanded, static_cast<double>(bytes.size()));
    return member.ReadEntries(layout);
  };
  if (choice.wanted.empty() && IsScipyMatrix(names)) {
    return AssembleScipyMatrix(
        Member(archive.get(), "format").ReadWord(), [&](const std::string& name) {
          return std::ranges::count(names, name) > 0 ? std::optional(read(name)) : std::nullopt;
        });
  }
  // One that is asked for by name says for itself what is wrong with it.
  std::erase_if(names, [&, several = names.size() > 1](const std::string& name) {
    return several && name != choice.wanted && !IsNumeric(archive.get(), name);
  });
  const std::string name = ChooseMember(names, choice.wanted, choice.path);
  NdArray array = read(name);
  array.details.member = name;
  return array;
}

void AddToNpz(const std::string& path, const std::string& name, const NdArray& array) {
  Archive archive(zip_open(path.c_str(), 0, nullptr), zip_discard);
  if (!archive || IsScipyMatrix(ArrayNames(archive.get()))) archive = Create(path);
  Store(std::move(archive), {{name, FormatNpy(array)}});
}

void WriteSparseNpz(const std::string& path, const NdArray& array) {
  Shape shape = array.shape.size() == 2 ? array.shape : Squeezed(array.shape);
  shape.insert(shape.begin(), 2 - shape.size(), 1);
  std::vector<std::int64_t> starts = {0};
  std::vector<std::int64_t> indices;
  std::vector<double> entries;
  for (std::int64_t i = 0; i < array.size(); ++i) {
    const double* entry = &array.values[i * array.width()];
    if (entry[0] != 0 || entry[array.width() - 1] != 0) {
      indices.push_back(i % shape[1]);
      entries.insert(entries.end(), entry, entry + array.width());
    }
    if ((i + 1) % shape[1] == 0) starts.push_back(std::ssize(indices));
  }
  Store(Create(path),
        {{"format", NpyHeader("|S3", {}) + "csr"},
         {"shape", Npy("<i8", shape, 2)},
         {"indptr", Npy("<i8", starts, std::ssize(starts))},
         {"indices", Npy("<i8", indices, std::ssize(indices))},
         {"data", Npy(array.complex ? "<c16" : "<f8", entries, std::ssize(indices))}});
}

}  // namespace lacuna::cli
