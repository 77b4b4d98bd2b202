#include "server/service.h"

#include <grpcpp/impl/codegen/server_callback_handlers.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/server_context.h>

#include <deque>
#include <string>

#include "lacuna/v1/service.pb.h"
#include "server/calls/handlers.h"
#include "server/transport/open_calls.h"

namespace lacuna::server {
namespace {

struct Method {
  const char* name;
  HandlerFactory make_handler;
};

constexpr Method kMethods[] = {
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
  explicit Service(OpenCalls& calls) {
    // No message is defined beside the service, so nothing else makes the linker keep the
    // description that reflection serves.
    google::protobuf::internal::StrongReference(descriptor_table_lacuna_2fv1_2fservice_2eproto);

    using grpc::internal::RpcMethod;
    using RawHandler = grpc::internal::CallbackBidiHandler<grpc::ByteBuffer, grpc::ByteBuffer>;
    for (const Method& method : kMethods) {
      const auto index = static_cast<int>(paths_.size());
      paths_.push_back(absl::StrCat("/", kServiceName, "/", method.name));
      AddMethod(new grpc::internal::RpcServiceMethod(paths_.back().c_str(),
                                                     RpcMethod::BIDI_STREAMING, nullptr));
      MarkMethodRawCallback(index,
                            new RawHandler([&calls, method](grpc::CallbackServerContext* context) {
                              return calls.Open(method.name, method.make_handler, *context);
                            }));
    }
  }

 private:
  std::deque<std::string> paths_;  // gRPC keeps pointers to them.
};

}  // namespace

std::unique_ptr<grpc::Service> MakeService(OpenCalls& calls) {
  return std::make_unique<Service>(calls);
}

}  // namespace lacuna::server
