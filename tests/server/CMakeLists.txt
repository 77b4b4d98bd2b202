lacuna_add_test(scheduler_test SOURCES scheduler_test.cc LIBRARIES lacuna_scheduler)
lacuna_add_test(server_test
  SOURCES
    limits_test.cc
    serving_test.cc
  LIBRARIES lacuna_server lacuna::client)
