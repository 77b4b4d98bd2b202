cmake_minimum_required(VERSION 3.25)
project(lacuna VERSION 0.1.0 DESCRIPTION "Compressed sensing service" LANGUAGES C CXX)

option(LACUNA_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(LACUNA_LIBFUZZER "Link the fuzz targets with libFuzzer (needs Clang)" OFF)
set(LACUNA_ARCH native CACHE STRING "The -march that the engine is compiled for")

include(cmake/toolchain.cmake)

add_subdirectory(core)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(client)

if(LACUNA_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
