target_sources(lacuna_core PRIVATE
  bounds.cc
  convex_function.cc
  group_norm.cc
  labelled_norm.cc
)
