// Makes the API's arrays from C++ containers, and reads them back.

#ifndef LACUNA_CLIENT_INCLUDE_LACUNA_ARRAY_H_
#define LACUNA_CLIENT_INCLUDE_LACUNA_ARRAY_H_

#include <complex>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "lacuna/v1/array.pb.h"

namespace lacuna::client {

// Copies row-major entries. With no shape the array is a vector.
v1::Array MakeArray(std::span<const double> entries, const std::vector<std::int64_t>& shape = {});
v1::Array MakeArray(std::span<const std::complex<double>> entries,
                    const std::vector<std::int64_t>& shape = {});
v1::Array MakeArray(std::span<const std::int64_t> entries,
                    const std::vector<std::int64_t>& shape = {});

// Each copies the entries of an answer's array, and fails if that would lose something: ToReal
// takes FLOAT64, ToComplex takes that or COMPLEX128, and ToIndices takes INT64.
absl::StatusOr<std::vector<double>> ToReal(const v1::Array& array);
absl::StatusOr<std::vector<std::complex<double>>> ToComplex(const v1::Array& array);
absl::StatusOr<std::vector<std::int64_t>> ToIndices(const v1::Array& array);

}  // namespace lacuna::client

#endif  // LACUNA_CLIENT_INCLUDE_LACUNA_ARRAY_H_
