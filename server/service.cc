#include "server/service.h"

#include <grpcpp/impl/codegen/server_callback_handlers.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/server_context.h>

#include <deque>
#include <string>

#include "lacuna/v1/service.pb.h"
#include "server/calls/handlers.h"
#include "server/calls/health.h"
#include "server/transport/open_calls.h"

namespace lacuna::server {
namespace {

struct ApiMethod {
  const char* name;
  HandlerFactory make_handler;
};

constexpr ApiMethod kMethods[] = {
    {"GetServerInfo", HandleGetServerInfo},
    {"Measure", HandleMeasure},
    {"MeasureStream", HandleMeasureStream},
    {"Recover", HandleRecover},
    {"RecoverBatch", HandleRecoverBatch},
    {"RecoverStream", HandleRecoverStream},
    {"UploadArray", HandleUploadArray},
    {"Certify", HandleCertify},
    {"Plan", HandlePlan},
    {"Simulate", HandleSimulate},
    {"Embed", HandleEmbed},
    {"DrawEmbedding", HandleDrawEmbedding},
    {"DrawPattern", HandleDrawPattern},
};

// Does what a generated raw callback service does, but declares every call as streaming both ways.
// Clients cannot tell, and reflection shows the shapes that the proto gives.
class Service final : public grpc::Service {
 public:
  Service(OpenCalls& calls, Health& health) : calls_(calls) {
    // No message is defined beside the service, so nothing else makes the linker keep the
    // description that reflection serves.
    google::protobuf::internal::StrongReference(descriptor_table_lacuna_2fv1_2fservice_2eproto);

    using Kind = Method::Kind;
    for (const ApiMethod& method : kMethods) Add(kServiceName, {method.name, method.make_handler});
    Add(kHealthName, {"Check", std::bind_front(&Health::HandleCheck, &health), Kind::kHealth});
    Add(kHealthName, {"Watch", std::bind_front(&Health::HandleWatch, &health), Kind::kHealth});
    Add(kReflectionName, {"ServerReflectionInfo", HandleReflection, Kind::kReflection});
  }

 private:
  void Add(const char* service, const Method& method) {
    using RawHandler = grpc::internal::CallbackBidiHandler<grpc::ByteBuffer, grpc::ByteBuffer>;
    const auto index = static_cast<int>(paths_.size());
    paths_.push_back(absl::StrCat("/", service, "/", method.name));
    AddMethod(new grpc::internal::RpcServiceMethod(
        paths_.back().c_str(), grpc::internal::RpcMethod::BIDI_STREAMING, nullptr));
    MarkMethodRawCallback(index,
                          new RawHandler([this, method](grpc::CallbackServerContext* context) {
                            return calls_.Open(method, *context);
                          }));
  }

  OpenCalls& calls_;
  std::deque<std::string> paths_;  // gRPC keeps pointers to them.
};

}  // namespace

std::unique_ptr<grpc::Service> MakeService(OpenCalls& calls, Health& health) {
  return std::make_unique<Service>(calls, health);
}

std::vector<std::string> MethodNames() {
  std::vector<std::string> names;
  for (const ApiMethod& method : kMethods) names.emplace_back(method.name);
  return names;
}

}  // namespace lacuna::server
