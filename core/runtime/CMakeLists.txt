target_sources(lacuna_core PRIVATE
  buffer.cc
  cancellation.cc
  core_pool.cc
  cpu_path.cc
  turn.cc
  workspace.cc
)
