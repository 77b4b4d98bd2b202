target_sources(lacuna_core PRIVATE
  composition.cc
  linear_operator.cc
)
