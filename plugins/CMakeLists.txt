# A plugin is one source file, or a folder of them. A folder that needs more than the framework has
# a CMakeLists.txt of its own, which calls ramify_shipped_plugin.
find_package(fmt REQUIRED)

function(ramify_shipped_plugin name)
  ramify_add_plugin(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE fmt::fmt)
  set_target_properties(${name} PROPERTIES CXX_VISIBILITY_PRESET hidden
    LIBRARY_OUTPUT_DIRECTORY ${RAMIFY_PLUGIN_DIRECTORY} INSTALL_RPATH "$ORIGIN/../..")
  install(TARGETS ${name} LIBRARY DESTINATION lib/ramify/plugins)
  add_dependencies(ramify_plugins ${name})
endfunction()

file(GLOB entries CONFIGURE_DEPENDS models/* discretizations/* analyses/* outputs/*)
foreach(entry ${entries})
  get_filename_component(name ${entry} NAME_WE)
  if(EXISTS ${entry}/CMakeLists.txt)
    add_subdirectory(${entry})
  elseif(IS_DIRECTORY ${entry})
    file(GLOB sources CONFIGURE_DEPENDS ${entry}/*.cpp)
    ramify_shipped_plugin(${name} ${sources})
  elseif(entry MATCHES "\\.cpp$")
    ramify_shipped_plugin(${name} ${entry})
  endif()
endforeach()
