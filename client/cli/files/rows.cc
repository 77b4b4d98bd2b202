#include "client/cli/files/rows.h"

#include <algorithm>

#include "client/cli/formats/failure.h"

namespace lacuna::cli {

RowReader::RowReader(Reader& reader, const std::string& path) : path_(path) {
  Naming(path, [&] {
    if (Extension(path) != ".npy") return;
    const InputFile& file = file_.emplace(path);
    layout_ = ReadNpyLayout(file.Stream(), file.size());
  });
  if (layout_ && (layout_->column_major || EntryCount(layout_->shape) == 0)) layout_.reset();
  if (layout_) {
    reader.Record(path, {});
  } else {
    whole_ = reader.Read(path);
  }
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
  const std::int64_t bytes = reals * layout_->real_bytes;
  values.values = layout_->decode(
      Naming(path_, [&] { return file_->Read(layout_->data_offset + row * bytes, bytes); }));
  return values;
}

RowWriter::RowWriter(Writer& writer, const std::string& path, std::int64_t count)
    : writer_(writer), path_(path) {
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
    writer_.KeepInput({path_, ""});
    file_->Commit();
  } else {
    writer_.Write(path_, whole_);
  }
}

}  // namespace lacuna::cli
