lacuna_add_test(recover_test
  SOURCES
    convex_test.cc
    problems.cc
    sparsity_models_test.cc
  LIBRARIES lacuna_core)
