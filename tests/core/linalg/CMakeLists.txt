lacuna_add_test(linalg_test
  SOURCES
    dense_matrix_test.cc
    workspace_test.cc
  LIBRARIES lacuna_core)
