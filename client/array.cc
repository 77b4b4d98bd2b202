#include "lacuna/array.h"

#include <cstring>

#include "absl/strings/str_cat.h"

namespace lacuna::client {
namespace {

template <typename T>
v1::Array Pack(std::span<const T> entries, v1::DataType type,
               const std::vector<std::int64_t>& shape) {
  v1::Array array;
  array.mutable_shape()->Add(shape.begin(), shape.end());
  if (shape.empty()) array.add_shape(std::ssize(entries));
  array.set_type(type);
  array.mutable_data()->assign(reinterpret_cast<const char*>(entries.data()), entries.size_bytes());
  return array;
}

v1::DataType TypeOf(const v1::Array& array) {
  return array.type() == v1::DATA_TYPE_UNSPECIFIED ? v1::DATA_TYPE_FLOAT64 : array.type();
}

template <typename T>
absl::StatusOr<std::vector<T>> CopyBytes(const void* bytes, std::size_t size) {
  if (size % sizeof(T) != 0) return absl::InvalidArgumentError("the array ends inside an entry");
  std::vector<T> entries(size / sizeof(T));
  if (size > 0) std::memcpy(static_cast<void*>(entries.data()), bytes, size);
  return entries;
}

template <typename T>
absl::StatusOr<std::vector<T>> Unpack(const v1::Array& array, v1::DataType type) {
  if (TypeOf(array) != type) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the array holds ", v1::DataType_Name(TypeOf(array)), ", not ", v1::DataType_Name(type)));
  }
  if (!array.digest().empty() || array.attachment() != 0) {
    return absl::InvalidArgumentError("the array only refers to its entries");
  }
  const auto& values = array.values();
  if (values.empty()) return CopyBytes<T>(array.data().data(), array.data().size());
  if constexpr (std::is_same_v<T, std::complex<double>>) {
    return CopyBytes<T>(values.data(), values.size() * sizeof(double));
  } else {
    return std::vector<T>(values.begin(), values.end());
  }
}

}  // namespace

v1::Array MakeArray(std::span<const double> entries, const std::vector<std::int64_t>& shape) {
  return Pack(entries, v1::DATA_TYPE_FLOAT64, shape);
}

v1::Array MakeArray(std::span<const std::complex<double>> entries,
                    const std::vector<std::int64_t>& shape) {
  return Pack(entries, v1::DATA_TYPE_COMPLEX128, shape);
}

v1::Array MakeArray(std::span<const std::int64_t> entries, const std::vector<std::int64_t>& shape) {
  return Pack(entries, v1::DATA_TYPE_INT64, shape);
}

absl::StatusOr<std::vector<double>> ToReal(const v1::Array& array) {
  return Unpack<double>(array, v1::DATA_TYPE_FLOAT64);
}

absl::StatusOr<std::vector<std::complex<double>>> ToComplex(const v1::Array& array) {
  if (TypeOf(array) != v1::DATA_TYPE_FLOAT64) {
    return Unpack<std::complex<double>>(array, v1::DATA_TYPE_COMPLEX128);
  }
  const absl::StatusOr<std::vector<double>> real = ToReal(array);
  if (!real.ok()) return real.status();
  return std::vector<std::complex<double>>(real->begin(), real->end());
}

absl::StatusOr<std::vector<std::int64_t>> ToIndices(const v1::Array& array) {
  return Unpack<std::int64_t>(array, v1::DATA_TYPE_INT64);
}

}  // namespace lacuna::client
