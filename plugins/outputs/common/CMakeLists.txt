# No plugin, but what the outputs report, vtk and catalyst share.
find_package(ZLIB REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ramify_output_common STATIC ${sources})
set_target_properties(ramify_output_common PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_include_directories(ramify_output_common PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_link_libraries(ramify_output_common PUBLIC ramify::ramify PRIVATE fmt::fmt ZLIB::ZLIB)
