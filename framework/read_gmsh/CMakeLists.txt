# The program through which the library reads meshes. Without Gmsh, all else works.
find_path(RAMIFY_GMSH_INCLUDE gmsh.h)
find_library(RAMIFY_GMSH_LIBRARY gmsh)
if(NOT RAMIFY_GMSH_INCLUDE OR NOT RAMIFY_GMSH_LIBRARY)
  message(STATUS "Gmsh's library (Debian: libgmsh-dev) was not found, so meshes cannot be read")
  return()
endif()

add_executable(read_gmsh main.cpp)
target_include_directories(read_gmsh PRIVATE ..)
target_include_directories(read_gmsh SYSTEM PRIVATE ${RAMIFY_GMSH_INCLUDE})
target_link_libraries(read_gmsh PRIVATE ${RAMIFY_GMSH_LIBRARY})
set_target_properties(read_gmsh PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/ramify)
add_dependencies(ramify read_gmsh)
install(TARGETS read_gmsh RUNTIME DESTINATION lib/ramify)
