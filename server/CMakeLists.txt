find_package(CLI11 REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
# Its CMake package would also ask for curl and for CivetWeb's headers.
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-pull)

# Apart from gRPC, so that ThreadSanitizer can see all of what it does.
add_library(lacuna_scheduler STATIC resources/scheduler.cc)
target_link_libraries(lacuna_scheduler PUBLIC lacuna_core)

# The messages of the standard health and reflection services.
find_path(LACUNA_GRPC_PROTOS grpc/health/v1/health.proto PATHS /usr/share/grpc-proto REQUIRED)
add_custom_command(
  OUTPUT grpc/health/v1/health.pb.cc grpc/reflection/v1alpha/reflection.pb.cc
  COMMAND protobuf::protoc -I${LACUNA_GRPC_PROTOS} --cpp_out=.
          grpc/health/v1/health.proto grpc/reflection/v1alpha/reflection.proto
  VERBATIM)
add_library(lacuna_standard_protos STATIC
  ${CMAKE_CURRENT_BINARY_DIR}/grpc/health/v1/health.pb.cc
  ${CMAKE_CURRENT_BINARY_DIR}/grpc/reflection/v1alpha/reflection.pb.cc)
target_include_directories(lacuna_standard_protos SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(lacuna_standard_protos PUBLIC protobuf::libprotobuf)
lacuna_optimise_lightly(lacuna_standard_protos)

add_library(lacuna_server STATIC
  calls/answer_certifier.cc
  calls/batch.cc
  calls/certify_call.cc
  calls/embed_calls.cc
  calls/health.cc
  calls/info_call.cc
  calls/measure_calls.cc
  calls/pattern_call.cc
  calls/plan_calls.cc
  calls/recover_calls.cc
  calls/reflection_call.cc
  calls/shared_work.cc
  calls/upload_call.cc
  resources/container.cc
  resources/housekeeper.cc
  resources/inflow.cc
  resources/memory_budget.cc
  resources/options.cc
  resources/resident_memory.cc
  resources/sha256.cc
  resources/shared_memory.cc
  resources/uploads.cc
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
  translate/simulation_messages.cc
  translate/sparsity_messages.cc
  transport/access.cc
  transport/call.cc
  transport/heartbeat.cc
  transport/intake.cc
  transport/known_fields.cc
  transport/open_calls.cc
  transport/raw_message.cc
  transport/reactor.cc
  transport/secrets.cc
  transport/socket_traffic.cc
)
target_link_libraries(lacuna_server
  PUBLIC lacuna_core lacuna_scheduler
  PRIVATE lacuna_proto lacuna_standard_protos OpenSSL::Crypto ZLIB::ZLIB)
target_compile_definitions(lacuna_server PRIVATE LACUNA_VERSION="${PROJECT_VERSION}")
lacuna_optimise_lightly(lacuna_server)
# These pass over every entry of an array.
set_source_files_properties(translate/array_reader.cc translate/array_writer.cc
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

add_executable(lacunad daemon/flags.cc daemon/log.cc daemon/main.cc daemon/metrics.cc)
target_link_libraries(lacunad PRIVATE lacuna_proto lacuna_server CLI11::CLI11 PkgConfig::PROMETHEUS)
target_compile_definitions(lacunad PRIVATE LACUNA_VERSION="${PROJECT_VERSION}")
lacuna_optimise_lightly(lacunad)

# It keeps freed memory, and gives it back when told to, with far less waste than glibc's allocator.
if(LACUNA_JEMALLOC)
  pkg_check_modules(JEMALLOC REQUIRED IMPORTED_TARGET jemalloc)
  target_link_libraries(lacunad PRIVATE PkgConfig::JEMALLOC)
endif()
