// Registers the API's calls with gRPC.

#ifndef LACUNA_SERVER_SERVICE_H_
#define LACUNA_SERVER_SERVICE_H_

#include <memory>

namespace grpc {
class Service;
}  // namespace grpc

namespace lacuna::server {

class OpenCalls;

inline constexpr char kServiceName[] = "lacuna.v1.SensingService";

std::unique_ptr<grpc::Service> MakeService(OpenCalls& calls);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_SERVICE_H_
