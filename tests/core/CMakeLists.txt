add_subdirectory(linalg)
add_subdirectory(operators)
add_subdirectory(plan)
add_subdirectory(recover)
