target_sources(lacuna_core PRIVATE
  chirp_fft.cc
  column_kernels.cc
  column_matrix.cc
  cross_products.cc
  fft.cc
  fft_plan.cc
  hermitian_spectrum.cc
  normal_matrix.cc
  pivoted_qr.cc
  quasi_newton.cc
  random.cc
  tiles.cc
  unit_roots.cc
  validation.cc
  vectors.cc
)
