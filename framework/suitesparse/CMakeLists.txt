# The only part that links SuiteSparse. It is loaded when a sparse matrix is first factored.
find_path(RAMIFY_SUITESPARSE_INCLUDE umfpack.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(RAMIFY_UMFPACK umfpack REQUIRED)
find_library(RAMIFY_CHOLMOD cholmod REQUIRED)

add_library(ramify_suitesparse MODULE cholesky.cpp module.cpp ordering.cpp sparse_lu.cpp)
target_include_directories(ramify_suitesparse SYSTEM PRIVATE ${RAMIFY_SUITESPARSE_INCLUDE})
target_link_libraries(ramify_suitesparse PRIVATE ramify::ramify ${RAMIFY_UMFPACK} ${RAMIFY_CHOLMOD})
set_target_properties(ramify_suitesparse PROPERTIES PREFIX "" OUTPUT_NAME suitesparse
  LIBRARY_OUTPUT_DIRECTORY ${RAMIFY_PLUGIN_DIRECTORY}/.. INSTALL_RPATH "$ORIGIN/..")
install(TARGETS ramify_suitesparse LIBRARY DESTINATION lib/ramify)
add_dependencies(ramify_plugins ramify_suitesparse)
