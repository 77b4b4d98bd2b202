lacuna_add_test(operators_test
  SOURCES
    definitions.cc
    model_test.cc
    operator_suite_test.cc
  LIBRARIES lacuna_core)
