target_sources(lacuna_core PRIVATE
  measure.cc
  model.cc
  model_outline.cc
  polynomials.cc
  random_matrix.cc
  sampled_transform.cc
  sparsity_model.cc
  validation.cc
)
