ramify_shipped_plugin(vtk vtk.cpp)
target_link_libraries(vtk PRIVATE ramify_output_common)
