target_sources(lacuna_core PRIVATE
  buffer.cc
  column_kernels.cc
  column_matrix.cc
  core_pool.cc
  vectors.cc
  workspace.cc
)
