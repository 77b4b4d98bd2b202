target_sources(lacuna_core PRIVATE
  buffer.cc
  core_pool.cc
  cpu_path.cc
  turn.cc
  workspace.cc
)
