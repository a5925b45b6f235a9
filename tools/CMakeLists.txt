# The command and the benchmarks.
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)

set(CMAKE_INSTALL_RPATH "$ORIGIN/../lib")

file(GLOB sources CONFIGURE_DEPENDS ramify/*.cpp)
add_executable(ramify_command ${sources})
set_target_properties(ramify_command PROPERTIES OUTPUT_NAME ramify)
target_link_libraries(ramify_command PRIVATE ramify::ramify CLI11::CLI11 fmt::fmt)
# Optimizing the argument parser would take far longer than all its runs.
set_source_files_properties(ramify/main.cpp PROPERTIES
  COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS RAMIFY_VERSION="${PROJECT_VERSION}")

add_executable(rates_benchmark EXCLUDE_FROM_ALL benchmarks/rates.cpp)
target_link_libraries(rates_benchmark PRIVATE ramify::ramify fmt::fmt)
target_compile_options(rates_benchmark PRIVATE -O3)

add_executable(baselines_benchmark EXCLUDE_FROM_ALL benchmarks/baselines.cpp)
target_include_directories(baselines_benchmark SYSTEM PRIVATE ${RAMIFY_SUITESPARSE_INCLUDE})
target_link_libraries(baselines_benchmark PRIVATE ramify::ramify fmt::fmt ${RAMIFY_UMFPACK})
