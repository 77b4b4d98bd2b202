// Translates the operator of a request into its description.

#ifndef LACUNA_SERVER_TRANSLATE_OPERATOR_MESSAGES_H_
#define LACUNA_SERVER_TRANSLATE_OPERATOR_MESSAGES_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/model/sensing/description.h"
#include "lacuna/v1/model.pb.h"
#include "server/translate/array_reader.h"

namespace lacuna::server {

// A request's operator, whose arrays have been found but not yet looked at. It points into the
// message.
class OperatorRequest {
 public:
  static absl::StatusOr<OperatorRequest> Read(const v1::Operator& message, ArrayReader& arrays);

  // Of the signal: as given, or as a matrix, a mask or a part implies. It may be empty.
  const Shape& shape() const { return shape_; }

  // The arrays, in a fixed order.
  const std::vector<InputArray>& arrays() const { return arrays_; }

  // Without `values` it has only what OutlineOperator needs, which includes the lists of rows.
  absl::StatusOr<OperatorSpec> Describe(bool values) const;

  // The memory that those lists take, and that the values take beyond it.
  double ListBytes() const { return list_bytes_; }
  double CopyBytes() const { return copy_bytes_; }
  // What of the values a built operator keeps alive, whatever becomes of the upload.
  double KeptBytes() const { return kept_bytes_; }

 private:
  class Translator;

  const v1::Operator* message_ = nullptr;
  Shape shape_;
  std::vector<InputArray> arrays_;
  double list_bytes_ = 0;
  double copy_bytes_ = 0;
  double kept_bytes_ = 0;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_OPERATOR_MESSAGES_H_
