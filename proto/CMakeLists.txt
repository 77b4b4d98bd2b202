find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)

set(topics array batch certify embed info measure model pattern plan recover service simulate)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
list(TRANSFORM topics REPLACE "(.+)" "${CMAKE_CURRENT_SOURCE_DIR}/lacuna/v1/\\1.proto"
  OUTPUT_VARIABLE protos)
list(TRANSFORM topics REPLACE "(.+)" "${generated}/lacuna/v1/\\1.pb.cc" OUTPUT_VARIABLE sources)
list(APPEND sources ${generated}/lacuna/v1/service.grpc.pb.cc)
list(TRANSFORM sources REPLACE "\\.cc$" ".h" OUTPUT_VARIABLE headers)

add_custom_command(
  OUTPUT ${sources} ${headers}
  COMMAND protobuf::protoc -I${CMAKE_CURRENT_SOURCE_DIR} -I${Protobuf_INCLUDE_DIR}
          --cpp_out=${generated} ${protos}
  COMMAND protobuf::protoc -I${CMAKE_CURRENT_SOURCE_DIR} -I${Protobuf_INCLUDE_DIR}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> --grpc_out=${generated}
          ${CMAKE_CURRENT_SOURCE_DIR}/lacuna/v1/service.proto
  DEPENDS ${protos}
  COMMENT "Generating the API's code"
  VERBATIM)

add_library(lacuna_proto STATIC ${sources})
add_library(lacuna::proto ALIAS lacuna_proto)
target_include_directories(lacuna_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(lacuna_proto PUBLIC protobuf::libprotobuf gRPC::grpc++)
set_target_properties(lacuna_proto PROPERTIES POSITION_INDEPENDENT_CODE ON)
lacuna_optimise_lightly(lacuna_proto)
