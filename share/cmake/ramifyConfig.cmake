# find_package(ramify) gives the library ramify::ramify and the function ramify_add_plugin.
include(CMakeFindDependencyMacro)
find_dependency(Eigen3 3.4 NO_MODULE)

include(${CMAKE_CURRENT_LIST_DIR}/ramifyTargets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/RamifyAddPlugin.cmake)
