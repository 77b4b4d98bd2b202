#include "client/cli/files/rows.h"

#include <algorithm>
#include <filesystem>

#include "client/cli/files/failure.h"

namespace lacuna::cli {

RowReader::RowReader(const std::string& path) : path_(path) {
  constexpr std::size_t kLongestHeader = 1 << 16;
  std::error_code irregular;
  const std::uintmax_t size = std::filesystem::file_size(path, irregular);
  if (!irregular) {
    file_.open(path, std::ios::binary);
    std::string start(std::min<std::uintmax_t>(size, kLongestHeader), '\0');
    file_.read(start.data(), std::ssize(start));
    try {
      if (start.starts_with(kNpyMagic)) layout_ = ParseNpyLayout(start, size);
    } catch (const Failure& failure) {
      Refuse(path, ": ", failure.what());
    }
  }
  if (layout_ && layout_->column_major) layout_.reset();
  if (!layout_) whole_ = ReadArray(path);
  const Shape& shape = layout_ ? layout_->shape : whole_.shape;
  if (shape.size() < 2) Refuse(path, " has one axis, but must have a row for each point");
  count_ = shape[0];
  length_ = EntryCount(shape) / count_;
}

NdArray RowReader::Read(std::int64_t row) {
  NdArray values{
      .shape = {length_}, .complex = layout_ ? layout_->complex : whole_.complex, .values = {}};
  const std::int64_t reals = length_ * values.width();
  if (!layout_) {
    values.values.assign(whole_.values.begin() + row * reals,
                         whole_.values.begin() + (row + 1) * reals);
    return values;
  }
  std::string bytes(reals * layout_->real_bytes, '\0');
  file_.seekg(layout_->data_offset + row * std::ssize(bytes));
  if (!file_.read(bytes.data(), std::ssize(bytes))) Fail("cannot read row ", row, " of ", path_);
  values.values = layout_->decode(bytes);
  return values;
}

RowWriter::RowWriter(const std::string& path, std::int64_t count) : path_(path) {
  whole_.shape = {count, 0};
  if (path.ends_with(".npy")) file_.emplace(path);
}

void RowWriter::Write(std::int64_t row, const NdArray& values) {
  if (whole_.shape[1] == 0) {
    whole_.shape[1] = values.size();
    whole_.complex = values.complex;
    if (file_) {
      const std::string header = FormatNpy(whole_);
      header_bytes_ = std::ssize(header);
      file_->Write(0, header);
    } else {
      whole_.values.resize(whole_.shape[0] * values.values.size());
    }
  }
  const std::string_view bytes(reinterpret_cast<const char*>(values.values.data()),
                               values.values.size() * sizeof(double));
  if (file_) {
    file_->Write(header_bytes_ + row * std::ssize(bytes), bytes);
  } else {
    std::ranges::copy(values.values, whole_.values.begin() + row * std::ssize(values.values));
  }
}

void RowWriter::Commit() {
  if (file_) {
    file_->Commit();
  } else {
    WriteArray(path_, whole_);
  }
}

}  // namespace lacuna::cli
