target_sources(lacuna_core PRIVATE
  composition.cc
  dense_matrix.cc
  linear_operator.cc
)
