// Registers the API's calls with gRPC.

#ifndef LACUNA_SERVER_SERVICE_H_
#define LACUNA_SERVER_SERVICE_H_

#include <memory>
#include <string>
#include <vector>

namespace grpc {
class Service;
}  // namespace grpc

namespace lacuna::server {

class Health;
class OpenCalls;

// With health and reflection.
std::unique_ptr<grpc::Service> MakeService(OpenCalls& calls, Health& health);

// Those of the API itself.
std::vector<std::string> MethodNames();

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_SERVICE_H_
