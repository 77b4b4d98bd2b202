find_package(benchmark REQUIRED)

add_executable(kernels_bench kernels_bench.cc)
target_link_libraries(kernels_bench PRIVATE lacuna_core benchmark::benchmark)
# The limits must be compiled as well as the kernels that they are set beside.
target_compile_options(kernels_bench PRIVATE -march=${LACUNA_ARCH})

add_executable(instruments_bench instruments_bench.cc)
target_link_libraries(instruments_bench PRIVATE lacuna_core)

add_executable(service_bench service_bench.cc)
target_link_libraries(service_bench PRIVATE lacuna::client)
lacuna_optimise_lightly(service_bench)

add_executable(embed_bench embed_bench.cc)
target_link_libraries(embed_bench PRIVATE lacuna_core)
