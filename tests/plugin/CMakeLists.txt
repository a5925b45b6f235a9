# Broken plugins, in the folder faulty/ beside the test programs.
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/../faulty)

foreach(fault other_version missing_library missing_symbol throws throws_on_load throws_on_use
    crashes)
  ramify_add_plugin(${fault} faulty.cpp)
  target_compile_definitions(${fault} PRIVATE FAULT="${fault}")
  target_compile_options(${fault} PRIVATE -O0)
  add_dependencies(plugin_registry_test ${fault})
endforeach()

add_library(absent SHARED absent.cpp)
target_link_libraries(missing_library PRIVATE absent)
set_target_properties(missing_library PROPERTIES SKIP_BUILD_RPATH ON)
