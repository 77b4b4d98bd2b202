find_package(Eigen3 3.4 REQUIRED NO_MODULE)

add_library(small_problems STATIC recover/brute_force.cc recover/problems.cc)
target_link_libraries(small_problems PUBLIC lacuna_core)
lacuna_optimise_lightly(small_problems)

lacuna_add_test(runtime_test SOURCES runtime/workspace_test.cc LIBRARIES lacuna_core)
lacuna_add_test(linalg_test
  SOURCES linalg/hermitian_spectrum_test.cc
  LIBRARIES lacuna_core Eigen3::Eigen)
# Eigen's matrices pass between the two, and their alignment follows the processor.
target_compile_options(linalg_test PRIVATE -march=${LACUNA_ARCH}
  $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
lacuna_add_test(operators_test
  SOURCES
    model/model_test.cc
    operators/algebra_test.cc operators/regression_test.cc
    operators/definitions.cc
    operators/dense_matrix_test.cc
    operators/instruments_test.cc
    operators/operator_suite_test.cc
    operators/suite.cc
  LIBRARIES lacuna_core Eigen3::Eigen)
lacuna_add_test(functions_test SOURCES functions/function_suite_test.cc LIBRARIES lacuna_core)
lacuna_add_test(recover_test
  SOURCES
    recover/convex_test.cc
    recover/judge_test.cc
    recover/sparsity_models_test.cc
  LIBRARIES small_problems)
lacuna_add_test(methods_test
  SOURCES
    recover/cones_test.cc
    recover/greedy_test.cc
    recover/interior_point_test.cc
  LIBRARIES small_problems)
lacuna_add_test(certify_test
  SOURCES certify/operator_test.cc certify/solution_test.cc
  LIBRARIES small_problems)
lacuna_add_test(plan_test SOURCES plan/plan_test.cc LIBRARIES lacuna_core)
