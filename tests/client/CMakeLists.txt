lacuna_add_test(client_test SOURCES client_test.cc LIBRARIES lacuna_server lacuna::client)
