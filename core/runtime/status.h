// Shorthand for making and passing on errors.

#ifndef LACUNA_CORE_RUNTIME_STATUS_H_
#define LACUNA_CORE_RUNTIME_STATUS_H_

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace lacuna {

template <typename... Parts>
absl::Status Invalid(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

}  // namespace lacuna

#define LACUNA_RETURN_IF_ERROR(expression) \
  if (absl::Status failure = (expression); !failure.ok()) return failure

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define LACUNA_ASSIGN_OR_RETURN(target, expression) \
  LACUNA_ASSIGN_THROUGH(LACUNA_JOIN(result_, __LINE__), target, expression)
#define LACUNA_ASSIGN_THROUGH(result, target, expression) \
  auto result = (expression);                             \
  if (!result.ok()) return result.status();               \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)
#define LACUNA_JOIN(left, right) LACUNA_JOIN_EXPANDED(left, right)
#define LACUNA_JOIN_EXPANDED(left, right) left##right

#endif  // LACUNA_CORE_RUNTIME_STATUS_H_
