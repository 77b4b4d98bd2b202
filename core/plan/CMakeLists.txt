target_sources(lacuna_core PRIVATE
  compressibility.cc
  distortion.cc
  embedding.cc
  pattern.cc
  patterns/grid_patterns.cc
  patterns/point_spread.cc
  patterns/trajectories.cc
  plan.cc
  simulation.cc
  tasks.cc
)
