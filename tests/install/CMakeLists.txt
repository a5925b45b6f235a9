# The product as a user meets it: installed, moved elsewhere, and extended from outside the tree.
find_package(Python3 REQUIRED COMPONENTS Interpreter)

add_test(NAME install_installed_test
  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/installed_test.py ${PROJECT_BINARY_DIR})
set_property(TEST install_installed_test PROPERTY ENVIRONMENT CXX=${CMAKE_CXX_COMPILER})
if(RAMIFY_SANITIZE)
  set_property(TEST install_installed_test APPEND PROPERTY
    ENVIRONMENT CXXFLAGS=-fsanitize=address,undefined)
endif()

add_test(NAME install_reference_test
  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/reference_test.py
    $<TARGET_FILE:ramify_command>)
