lacuna_add_test(linalg_test
  SOURCES
    workspace_test.cc
  LIBRARIES lacuna_core)
