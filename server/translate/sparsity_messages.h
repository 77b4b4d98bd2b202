// Translates what a request says of its signal.

#ifndef LACUNA_SERVER_TRANSLATE_SPARSITY_MESSAGES_H_
#define LACUNA_SERVER_TRANSLATE_SPARSITY_MESSAGES_H_

#include "absl/status/status.h"
#include "core/model/model.h"
#include "lacuna/v1/model.pb.h"

namespace lacuna::server {

// Sets the basis, the priors, and whether the signal is real and bounded.
absl::Status ReadSparsityModel(const v1::SparsityModel& model, ModelSpec& spec);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_SPARSITY_MESSAGES_H_
