target_sources(lacuna_core PRIVATE
  buffer.cc
  column_kernels.cc
  column_matrix.cc
  core_pool.cc
  normal_matrix.cc
  pivoted_qr.cc
  quasi_newton.cc
  vectors.cc
  workspace.cc
)
