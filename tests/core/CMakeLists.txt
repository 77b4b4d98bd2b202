add_subdirectory(linalg)
