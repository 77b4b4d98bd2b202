target_sources(lacuna_core PRIVATE
)
