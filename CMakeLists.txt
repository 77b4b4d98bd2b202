cmake_minimum_required(VERSION 3.25)
project(lacuna VERSION 0.1.0 DESCRIPTION "Compressed sensing service" LANGUAGES C CXX)

include(CMakeDependentOption)
option(LACUNA_BUILD_PROGRAMS "Build lacunad and lacuna, besides the client library" ${PROJECT_IS_TOP_LEVEL})
cmake_dependent_option(LACUNA_BUILD_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL}
  LACUNA_BUILD_PROGRAMS OFF)
option(LACUNA_LIBFUZZER "Link the fuzz targets with libFuzzer (needs Clang)" OFF)
option(LACUNA_JEMALLOC "Link lacunad with jemalloc (not under a sanitizer)" ON)
set(LACUNA_ARCH native CACHE STRING "The -march that the engine is compiled for")

include(cmake/toolchain.cmake)

add_subdirectory(proto)
add_subdirectory(client)

if(LACUNA_BUILD_PROGRAMS)
  add_subdirectory(core)
  add_subdirectory(server)
  add_subdirectory(client/cli)
endif()

if(LACUNA_BUILD_TESTS)
  enable_testing()
  add_subdirectory(client/examples)
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/packaging.cmake)
endif()
