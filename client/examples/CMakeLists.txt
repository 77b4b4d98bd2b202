# A project of its own, to copy. It uses an installed Lacuna, or fetches one from LACUNA_GIT_URL.
cmake_minimum_required(VERSION 3.25)
project(lacuna_example CXX)

if(LACUNA_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(lacuna GIT_REPOSITORY ${LACUNA_GIT_URL} GIT_TAG origin/HEAD)
  FetchContent_MakeAvailable(lacuna)
elseif(NOT TARGET lacuna::client)
  find_package(lacuna REQUIRED)
endif()

add_executable(recover_spikes recover_spikes.cc)
target_link_libraries(recover_spikes PRIVATE lacuna::client)
