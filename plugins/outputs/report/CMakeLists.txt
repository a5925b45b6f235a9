find_package(PNG REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Boost 1.74 REQUIRED)

# The page's style and script are compiled in, so that the plugin needs no other file.
set(assets ${PROJECT_SOURCE_DIR}/share/report)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
  ${assets}/report.css ${assets}/report.js)
file(READ ${assets}/report.css style)
file(READ ${assets}/report.js script)
file(CONFIGURE OUTPUT assets.hpp @ONLY CONTENT [[
#pragma once
inline constexpr const char* page_style = R"asset(@style@)asset";
inline constexpr const char* page_script = R"asset(@script@)asset";
]])

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
ramify_shipped_plugin(report ${sources})
target_include_directories(report PRIVATE ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(report
  PRIVATE ramify_output_common PNG::PNG nlohmann_json::nlohmann_json Boost::headers)
