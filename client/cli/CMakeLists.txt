find_package(absl REQUIRED)
find_package(CLI11 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(PNG REQUIRED)
pkg_check_modules(MATIO REQUIRED IMPORTED_TARGET matio)

add_library(lacuna_files STATIC
  files/array_file.cc
  files/cfl.cc
  files/fault_guard.cc
  files/mat.cc
  files/matrix_market.cc
  files/nd_array.cc
  files/npy.cc
  files/png.cc
  files/rows.cc
  files/text.cc
  files/text_tools.cc
  picture/canvas.cc
  picture/chart.cc
)
target_include_directories(lacuna_files PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(lacuna_files PUBLIC absl::strings PRIVATE absl::str_format PkgConfig::MATIO PNG::PNG)

add_executable(lacuna
  answer_certifier.cc
  batches.cc
  certificate_text.cc
  certify_command.cc
  command_line.cc
  demo_command.cc
  distortion.cc
  embed_command.cc
  fit_flags.cc
  health_command.cc
  info_command.cc
  main.cc
  measure_command.cc
  messages.cc
  model_flags.cc
  operator_flags.cc
  phantom.cc
  plan_command.cc
  plan_report.cc
  recover_command.cc
  recovery_plot.cc
  recovery_text.cc
  server_flags.cc
  session.cc
  simulation.cc
)
target_compile_definitions(lacuna PRIVATE LACUNA_VERSION="${PROJECT_VERSION}")
target_link_libraries(lacuna PRIVATE lacuna::client lacuna_files lacuna_server CLI11::CLI11 absl::str_format)
lacuna_optimise_lightly(lacuna)
set_source_files_properties(distortion.cc PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
