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
  commands/certify_command.cc
  commands/demo_command.cc
  commands/embed_command.cc
  commands/health_command.cc
  commands/info_command.cc
  commands/mask_command.cc
  commands/measure_command.cc
  commands/plan_command.cc
  commands/recover_command.cc
  flags/batches.cc
  flags/fit_flags.cc
  flags/instrument_flags.cc
  flags/model_flags.cc
  flags/operator_flags.cc
  flags/simulation_flags.cc
  main.cc
  picture/phantom.cc
  reports/certificate_text.cc
  reports/plan_report.cc
  reports/recovery_plot.cc
  reports/recovery_text.cc
  shell/command_line.cc
  shell/flag_names.cc
  shell/messages.cc
  shell/server_flags.cc
  shell/session.cc
)
target_compile_definitions(lacuna PRIVATE LACUNA_VERSION="${PROJECT_VERSION}")
target_link_libraries(lacuna PRIVATE lacuna::client lacuna_files lacuna_server CLI11::CLI11 absl::str_format)
lacuna_optimise_lightly(lacuna)
