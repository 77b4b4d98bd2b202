target_sources(lacuna_core PRIVATE
  compressibility.cc
  plan.cc
)
