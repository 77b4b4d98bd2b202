// Translates what a recovery minimises.

#ifndef LACUNA_SERVER_TRANSLATE_FIT_MESSAGES_H_
#define LACUNA_SERVER_TRANSLATE_FIT_MESSAGES_H_

#include "absl/status/statusor.h"
#include "core/model/fit.h"
#include "lacuna/v1/recover.pb.h"
#include "server/translate/array_reader.h"

namespace lacuna::server {

absl::StatusOr<Fit> ReadFit(const v1::Fit& fit, ArrayReader& arrays);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_FIT_MESSAGES_H_
