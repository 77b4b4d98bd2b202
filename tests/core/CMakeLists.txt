find_package(Eigen3 3.4 REQUIRED NO_MODULE)

lacuna_add_test(runtime_test SOURCES runtime/workspace_test.cc LIBRARIES lacuna_core)
lacuna_add_test(operators_test
  SOURCES
    model/model_test.cc
    operators/algebra_test.cc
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
    recover/problems.cc
    recover/sparsity_models_test.cc
  LIBRARIES lacuna_core)
lacuna_add_test(plan_test SOURCES plan/plan_test.cc LIBRARIES lacuna_core)
