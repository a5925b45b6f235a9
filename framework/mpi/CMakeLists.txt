# The only part that links MPI. It is loaded under mpirun or srun, and left out if MPI is missing.
find_package(MPI QUIET COMPONENTS C)
if(NOT MPI_C_FOUND)
  message(STATUS "MPI not found: sweeps will use the cores of one machine")
  return()
endif()

add_library(ramify_mpi MODULE mpi.cpp)
target_include_directories(ramify_mpi PRIVATE ..)
target_compile_definitions(ramify_mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
target_link_libraries(ramify_mpi PRIVATE MPI::MPI_C)
set_target_properties(ramify_mpi PROPERTIES
  PREFIX "" OUTPUT_NAME mpi LIBRARY_OUTPUT_DIRECTORY ${RAMIFY_PLUGIN_DIRECTORY}/..)
install(TARGETS ramify_mpi LIBRARY DESTINATION lib/ramify)
add_dependencies(ramify_plugins ramify_mpi)
