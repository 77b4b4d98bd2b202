// Brings the arrays of a request into a model's spaces.

#ifndef LACUNA_SERVER_TRANSLATE_COEFFICIENTS_H_
#define LACUNA_SERVER_TRANSLATE_COEFFICIENTS_H_

#include "absl/status/statusor.h"
#include "core/model/model.h"
#include "core/runtime/buffer.h"
#include "server/translate/array_reader.h"

namespace lacuna::server {

// Checks that the array has the space's size and is finite, and widens it to complex if need be.
absl::StatusOr<Buffer<double>> ReadVector(const InputArray& array, Space space);

// The coefficients of a signal, if the model has one orthonormal basis or none.
absl::StatusOr<Buffer<double>> ReadAndAnalyse(const InputArray& signal, const Model& model,
                                              Workspace& workspace);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_COEFFICIENTS_H_
