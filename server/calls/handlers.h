// The handler of each call of the API. service.cc ties them to their names.

#ifndef LACUNA_SERVER_CALLS_HANDLERS_H_
#define LACUNA_SERVER_CALLS_HANDLERS_H_

#include <memory>

#include "server/transport/call.h"

namespace lacuna::server {

inline constexpr char kServiceName[] = "lacuna.v1.SensingService";
inline constexpr char kHealthName[] = "grpc.health.v1.Health";
inline constexpr char kReflectionName[] = "grpc.reflection.v1alpha.ServerReflection";

std::unique_ptr<Handler> HandleCertify(Call& call);
std::unique_ptr<Handler> HandleDrawEmbedding(Call& call);
std::unique_ptr<Handler> HandleDrawPattern(Call& call);
std::unique_ptr<Handler> HandleEmbed(Call& call);
std::unique_ptr<Handler> HandleGetServerInfo(Call& call);
std::unique_ptr<Handler> HandleMeasure(Call& call);
std::unique_ptr<Handler> HandleMeasureStream(Call& call);
std::unique_ptr<Handler> HandlePlan(Call& call);
std::unique_ptr<Handler> HandleRecover(Call& call);
std::unique_ptr<Handler> HandleRecoverBatch(Call& call);
std::unique_ptr<Handler> HandleRecoverStream(Call& call);
std::unique_ptr<Handler> HandleReflection(Call& call);
std::unique_ptr<Handler> HandleSimulate(Call& call);
std::unique_ptr<Handler> HandleUploadArray(Call& call);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_CALLS_HANDLERS_H_
