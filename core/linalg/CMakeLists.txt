target_sources(lacuna_core PRIVATE
  buffer.cc
  core_pool.cc
  workspace.cc
)
