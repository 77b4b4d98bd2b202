target_sources(lacuna_core PRIVATE
  anchored_products.cc
  cone_program.cc
  cones.cc
  convex.cc
  dual_search.cc
  first_order.cc
  interior_point.cc
  judge.cc
  least_squares.cc
  message_passing.cc
  monitor.cc
  primal_dual.cc
  recover.cc
  search.cc
  support_finish.cc
  working_set.cc
)
