lacuna_add_test(plan_test SOURCES plan_test.cc LIBRARIES lacuna_core)
