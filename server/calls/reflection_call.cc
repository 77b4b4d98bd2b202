// The standard gRPC reflection service. gRPC's own would read messages outside the server's limits.

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "google/protobuf/descriptor.h"
#include "google/protobuf/descriptor.pb.h"
#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "server/calls/handlers.h"

namespace lacuna::server {
namespace {

using google::protobuf::DescriptorPool;
using google::protobuf::FileDescriptor;
using Request = grpc::reflection::v1alpha::ServerReflectionRequest;
using Response = grpc::reflection::v1alpha::ServerReflectionResponse;

// The file, and then all that it imports.
void AddFiles(const FileDescriptor* file, Response& response) {
  std::set<const FileDescriptor*> seen = {file};
  std::vector<const FileDescriptor*> files = {file};
  for (std::size_t next = 0; next < files.size(); ++next) {
    google::protobuf::FileDescriptorProto description;
    files[next]->CopyTo(&description);
    response.mutable_file_descriptor_response()->add_file_descriptor_proto(
        description.SerializeAsString());
    for (int i = 0; i < files[next]->dependency_count(); ++i) {
      if (seen.insert(files[next]->dependency(i)).second)
        files.push_back(files[next]->dependency(i));
    }
  }
}

// The API has no extensions.
Response Answer(const Request& request) {
  const DescriptorPool& pool = *DescriptorPool::generated_pool();
  Response response;
  response.set_valid_host(request.host());
  *response.mutable_original_request() = request;
  const std::string& extended = request.all_extension_numbers_of_type();
  const FileDescriptor* file =
      request.has_file_by_filename()
          ? pool.FindFileByName(request.file_by_filename())
          : pool.FindFileContainingSymbol(request.file_containing_symbol());
  if (request.has_list_services()) {
    for (const char* name : {kServiceName, kHealthName, kReflectionName})
      response.mutable_list_services_response()->add_service()->set_name(name);
  } else if (file != nullptr) {
    AddFiles(file, response);
  } else if (pool.FindMessageTypeByName(extended) != nullptr) {
    response.mutable_all_extension_numbers_response()->set_base_type_name(extended);
  } else {
    response.mutable_error_response()->set_error_code(
        static_cast<int>(absl::StatusCode::kNotFound));
    response.mutable_error_response()->set_error_message(
        "this server has no such file, symbol or extension");
  }
  return response;
}

class ReflectionHandler final : public Handler {
 public:
  explicit ReflectionHandler(Call& call) : call_(call) {}

  void OnMessage() override {
    Request request;
    if (absl::Status status = call_.TakeAtOnce(request); !status.ok())
      return call_.Finish(std::move(status), {});
    call_.Send(Reply(Answer(request)), [this] { call_.Read(); });
  }

  void OnEndOfMessages() override { call_.Finish(absl::OkStatus(), {}); }
  bool has_short_messages() const override { return true; }

 private:
  Call& call_;
};

}  // namespace

std::unique_ptr<Handler> HandleReflection(Call& call) {
  return std::make_unique<ReflectionHandler>(call);
}

}  // namespace lacuna::server
