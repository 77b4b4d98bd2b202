target_sources(lacuna_core PRIVATE
  compressibility.cc
  distortion.cc
  embedding.cc
  plan.cc
  simulation.cc
  tasks.cc
)
