cmake_minimum_required(VERSION 3.25)
project(@NAME@ LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# The hint is the ramify that wrote this file. -DCMAKE_PREFIX_PATH=DIR chooses another.
find_package(ramify REQUIRED HINTS [=[@PREFIX@]=])

ramify_add_plugin(@NAME@ @NAME@.cpp)
