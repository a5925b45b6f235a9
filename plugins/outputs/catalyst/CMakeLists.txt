# The plugin is always built, so that it can say what to install. Only its worker links ParaView.
ramify_shipped_plugin(catalyst catalyst.cpp worker_process.cpp)
target_link_libraries(catalyst PRIVATE ramify_output_common ${CMAKE_DL_LIBS})

option(RAMIFY_CATALYST "Build the Catalyst worker if ParaView is installed" ON)
if(NOT RAMIFY_CATALYST)
  return()
endif()

# Debian's package for find_package(ParaView) leaves targets undefined, so the files are found here.
# Nothing is cached when they are missing, and a later configuration finds them once installed.
file(GLOB header_folders /usr/include/paraview* /usr/local/include/paraview*)
find_path(RAMIFY_PARAVIEW_INCLUDE vtkCPPythonScriptV2Helper.h HINTS ${header_folders})
if(NOT RAMIFY_PARAVIEW_INCLUDE)
  message(STATUS "ParaView's development files were not found: building without Catalyst")
  return()
endif()
string(REGEX MATCH "[0-9]+\\.[0-9]+$" version ${RAMIFY_PARAVIEW_INCLUDE})

set(libraries)
foreach(name PVCatalyst PVPythonCatalyst RemotingServerManager IOXML CommonExecutionModel
    CommonDataModel CommonCore sys)
  find_library(RAMIFY_PARAVIEW_${name} NAMES vtk${name}-pv${version} vtk${name}
    HINTS ${RAMIFY_PARAVIEW_INCLUDE}/../../lib)
  list(APPEND libraries ${RAMIFY_PARAVIEW_${name}})
endforeach()
# ParaView leaves Python's symbols to the program, and they must be the system's Python's.
file(GLOB versions RELATIVE /usr/include /usr/include/python3.*)
find_library(RAMIFY_PARAVIEW_PYTHON NAMES ${versions})
list(APPEND libraries ${RAMIFY_PARAVIEW_PYTHON})
if(libraries MATCHES "NOTFOUND")
  message(STATUS "Some of ParaView's libraries were not found: building without Catalyst")
  return()
endif()

add_executable(catalyst_worker worker.cpp)
target_include_directories(catalyst_worker SYSTEM PRIVATE ${RAMIFY_PARAVIEW_INCLUDE})
target_link_libraries(catalyst_worker PRIVATE -Wl,--no-as-needed ${libraries})
set(folder ${RAMIFY_PLUGIN_DIRECTORY}/../catalyst)
set_target_properties(catalyst_worker PROPERTIES
  OUTPUT_NAME ramify-catalyst RUNTIME_OUTPUT_DIRECTORY ${folder})
add_dependencies(catalyst catalyst_worker)

file(GLOB scripts CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/share/catalyst/*.py)
foreach(script ${scripts})
  get_filename_component(name ${script} NAME)
  configure_file(${script} ${PROJECT_BINARY_DIR}/share/ramify/catalyst/${name} COPYONLY)
endforeach()
install(TARGETS catalyst_worker DESTINATION lib/ramify/catalyst COMPONENT catalyst)
install(FILES ${scripts} DESTINATION share/ramify/catalyst COMPONENT catalyst)
