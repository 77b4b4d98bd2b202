find_package(GTest REQUIRED)

# One binary per part of the tree: few enough to link quickly, apart enough to build alone.
function(lacuna_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gmock GTest::gtest_main)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  lacuna_optimise_lightly(${name})
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
endfunction()

add_subdirectory(client)
add_subdirectory(core)
add_subdirectory(fuzz)
add_subdirectory(server)
