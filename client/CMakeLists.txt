find_package(absl REQUIRED)
find_package(Threads REQUIRED)

add_library(lacuna_client STATIC array.cc batch.cc channel.cc client.cc connection.cc
  draw_embedding.cc ledger.cc one_message_calls.cc transfer.cc)
add_library(lacuna::client ALIAS lacuna_client)
target_include_directories(lacuna_client
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_features(lacuna_client PUBLIC cxx_std_20)
target_link_libraries(lacuna_client
  PUBLIC lacuna_proto absl::status absl::statusor absl::time
  PRIVATE absl::function_ref absl::strings Threads::Threads)
set_target_properties(lacuna_client PROPERTIES POSITION_INDEPENDENT_CODE ON)
lacuna_optimise_lightly(lacuna_client)
