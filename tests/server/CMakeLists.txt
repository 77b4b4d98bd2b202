lacuna_add_test(server_test
  SOURCES
    scheduler_test.cc
    serving_test.cc
  LIBRARIES lacuna_server lacuna::client)
