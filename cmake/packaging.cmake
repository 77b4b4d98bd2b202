# What `cmake --install` and CPack lay out: the programs, and what a C++ client builds against.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lacuna)
set_target_properties(lacuna_client PROPERTIES EXPORT_NAME client)
set_target_properties(lacuna_proto PROPERTIES EXPORT_NAME proto)
install(TARGETS lacuna_client lacuna_proto EXPORT lacuna-targets
  ARCHIVE COMPONENT development
  INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT lacuna-targets NAMESPACE lacuna:: DESTINATION ${package_dir} COMPONENT development)
install(DIRECTORY client/include/lacuna proto/lacuna ${PROJECT_BINARY_DIR}/proto/generated/lacuna
  TYPE INCLUDE COMPONENT development FILES_MATCHING PATTERN *.h PATTERN *.proto)
configure_package_config_file(cmake/lacuna-config.cmake.in lacuna-config.cmake
  INSTALL_DESTINATION ${package_dir} PATH_VARS CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(lacuna-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/lacuna-config.cmake ${PROJECT_BINARY_DIR}/lacuna-config-version.cmake
  DESTINATION ${package_dir} COMPONENT development)

if(NOT LACUNA_BUILD_PROGRAMS)
  return()
endif()

install(TARGETS lacuna lacunad RUNTIME COMPONENT programs)
install(FILES deploy/lacunad.service DESTINATION lib/systemd/system COMPONENT programs)
install(FILES README.md TYPE DOC COMPONENT programs)
install(DIRECTORY docs TYPE DOC COMPONENT programs)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_MAINTAINER "The Lacuna developers")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_NAME lacuna)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAMS_DESCRIPTION "The lacuna command and the lacunad server.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME liblacuna-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION "The C++ client library and the protos.")
# The generated code fits only the protobuf that made it. gRPC's CMake files look for its plugins.
get_directory_property(protobuf_version DIRECTORY proto DEFINITION Protobuf_VERSION)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" protobuf_series ${protobuf_version})
string(JOIN ", " CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS
  libabsl-dev libgrpc++-dev libssl-dev protobuf-compiler-grpc zlib1g-dev
  "libprotobuf-dev (>= ${protobuf_version})" "libprotobuf-dev (<< ${protobuf_series}.999)")
include(CPack)
