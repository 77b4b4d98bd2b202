find_package(absl REQUIRED)
find_package(CLI11 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FORMATS REQUIRED IMPORTED_TARGET
  hdf5 libjpeg libpng libtiff-4 libzip matio sndfile zlib)
pkg_check_modules(FREETYPE REQUIRED IMPORTED_TARGET freetype2)
find_file(LACUNA_FONT DejaVuSans.ttf REQUIRED
  PATHS /usr/share/fonts PATH_SUFFIXES truetype/dejavu dejavu dejavu-sans-fonts TTF
  DOC "The typeface of plots, which is built into the command")

add_library(lacuna_formats STATIC
  formats/cfl.cc
  formats/expansion.cc
  formats/fault_guard.cc
  formats/hdf5.cc
  formats/jpeg.cc
  formats/mat.cc
  formats/matrix_market.cc
  formats/members.cc
  formats/nd_array.cc
  formats/npy.cc
  formats/npz.cc
  formats/octave.cc
  formats/pixels.cc
  formats/png.cc
  formats/scipy_sparse.cc
  formats/text.cc
  formats/text_cells.cc
  formats/text_columns.cc
  formats/text_layout.cc
  formats/text_tools.cc
  formats/tiff.cc
  formats/wav.cc
)
target_include_directories(lacuna_formats PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(lacuna_formats PUBLIC absl::strings PRIVATE absl::str_format PkgConfig::FORMATS)

add_executable(lacuna
  main.cc
  commands/certify_command.cc
  commands/demo_command.cc
  commands/demo_scenes.cc
  commands/embed_command.cc
  commands/health_command.cc
  commands/info_command.cc
  commands/mask_command.cc
  commands/measure_command.cc
  commands/plan_command.cc
  commands/recover_command.cc
  commands/recovery_outputs.cc
  files/input_file.cc
  files/paths.cc
  files/pending_file.cc
  files/reader.cc
  files/readings.cc
  files/rows.cc
  files/writer.cc
  flags/bart_axes.cc
  flags/bart_scan.cc
  flags/batches.cc
  flags/fit_flags.cc
  flags/instrument_flags.cc
  flags/model_flags.cc
  flags/operator_flags.cc
  flags/sensing.cc
  flags/simulation_flags.cc
  picture/chart.cc
  picture/figure.cc
  picture/font.cc
  picture/phantom.cc
  picture/raster_canvas.cc
  picture/svg_canvas.cc
  reports/certificate_text.cc
  reports/named_coefficients.cc
  reports/plan_report.cc
  reports/recovery_plot.cc
  reports/recovery_text.cc
  shell/command_line.cc
  shell/flag_names.cc
  shell/messages.cc
  shell/server_flags.cc
  shell/session.cc
)
set_source_files_properties(shell/command_line.cc
  PROPERTIES COMPILE_DEFINITIONS LACUNA_VERSION="${PROJECT_VERSION}")
set_source_files_properties(picture/font.cc PROPERTIES COMPILE_DEFINITIONS LACUNA_FONT="${LACUNA_FONT}")
target_link_libraries(lacuna PRIVATE
  lacuna::client lacuna_formats lacuna_server CLI11::CLI11 absl::str_format PkgConfig::FREETYPE)
lacuna_optimise_lightly(lacuna)
