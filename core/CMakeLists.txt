find_package(absl REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3 fftw3f)

add_library(lacuna_core STATIC)
target_include_directories(lacuna_core PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(lacuna_core
  PUBLIC absl::flat_hash_set absl::function_ref absl::status absl::statusor absl::strings absl::str_format absl::time
         Threads::Threads
  PRIVATE Eigen3::Eigen PkgConfig::FFTW)

# Never -ffast-math: the proofs rest on IEEE arithmetic. These flags only let loops vectorise.
target_compile_options(lacuna_core PRIVATE
  -march=${LACUNA_ARCH} -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast
  $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>) # GCC 12 says so of its own AVX-512 headers.
target_compile_definitions(lacuna_core PRIVATE EIGEN_DONT_PARALLELIZE)
if(LACUNA_LIBFUZZER)
  # Tracing the comparisons of numerical loops costs a third of the time, and guides nothing.
  target_compile_options(lacuna_core PRIVATE -fno-sanitize-coverage=trace-cmp)
endif()

add_subdirectory(runtime)
add_subdirectory(linalg)
add_subdirectory(operators)
add_subdirectory(functions)
add_subdirectory(model)
add_subdirectory(recover)
add_subdirectory(certify)
add_subdirectory(plan)
