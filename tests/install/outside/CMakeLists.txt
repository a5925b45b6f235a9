# A stranger's project, with a plugin of each kind and a program. It uses an installed ramify, or
# with -DRAMIFY_URL=... fetches one.
cmake_minimum_required(VERSION 3.25)
project(outside LANGUAGES CXX)

if(RAMIFY_URL)
  include(FetchContent)
  FetchContent_Declare(ramify GIT_REPOSITORY ${RAMIFY_URL} GIT_TAG origin/HEAD)
  FetchContent_MakeAvailable(ramify)
else()
  find_package(ramify 0.1 REQUIRED)
endif()

foreach(plugin wrapped finite_volume residual tally)
  ramify_add_plugin(${plugin} ${plugin}.cpp)
endforeach()

add_executable(first_hopf first_hopf.cpp)
target_link_libraries(first_hopf PRIVATE ramify::ramify)
