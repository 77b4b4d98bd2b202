find_package(CLI11 REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)
# Its CMake package would also ask for curl and for CivetWeb's headers.
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-pull)

# Apart from gRPC, so that ThreadSanitizer can see all of what it does.
add_library(lacuna_scheduler STATIC resources/scheduler.cc)
target_link_libraries(lacuna_scheduler PUBLIC lacuna_core)

add_library(lacuna_server STATIC
  calls/answer_certifier.cc
  calls/batch.cc
  calls/certify_call.cc
  calls/embed_calls.cc
  calls/info_call.cc
  calls/measure_calls.cc
  calls/pattern_call.cc
  calls/plan_calls.cc
  calls/recover_calls.cc
  calls/shared_work.cc
  calls/upload_call.cc
  resources/blob.cc
  resources/container.cc
  resources/memory_budget.cc
  resources/options.cc
  resources/sha256.cc
  server.cc
  service.cc
  translate/array_reader.cc
  translate/array_writer.cc
  translate/certificate_messages.cc
  translate/coefficients.cc
  translate/fit_messages.cc
  translate/model_request.cc
  translate/operator_messages.cc
  translate/recovery_messages.cc
  translate/sparsity_messages.cc
  translate/simulation_messages.cc
  transport/access.cc
  transport/heartbeat.cc
  transport/known_fields.cc
  transport/open_calls.cc
  transport/reactor.cc
)
target_link_libraries(lacuna_server
  PUBLIC lacuna_core lacuna_scheduler
  PRIVATE lacuna_proto gRPC::grpc++_reflection OpenSSL::Crypto)
target_compile_definitions(lacuna_server PRIVATE LACUNA_VERSION="${PROJECT_VERSION}")
lacuna_optimise_lightly(lacuna_server)
# These pass over every entry of an array.
set_source_files_properties(translate/array_reader.cc translate/array_writer.cc
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

add_executable(lacunad daemon/flags.cc daemon/log.cc daemon/main.cc daemon/metrics.cc)
target_link_libraries(lacunad PRIVATE lacuna_server CLI11::CLI11 PkgConfig::PROMETHEUS)
target_compile_definitions(lacunad PRIVATE LACUNA_VERSION="${PROJECT_VERSION}")
lacuna_optimise_lightly(lacunad)

# gRPC serves health checks without their description, which reflection needs in order to list them.
find_path(LACUNA_GRPC_PROTOS grpc/health/v1/health.proto PATHS /usr/share/grpc-proto)
if(LACUNA_GRPC_PROTOS)
  add_custom_command(
    OUTPUT grpc/health/v1/health.pb.cc
    COMMAND protobuf::protoc -I${LACUNA_GRPC_PROTOS} --cpp_out=. grpc/health/v1/health.proto
    VERBATIM)
  target_sources(lacunad PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/grpc/health/v1/health.pb.cc)
  target_include_directories(lacunad SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(lacunad PRIVATE protobuf::libprotobuf)
endif()
