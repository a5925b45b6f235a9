# The shipped studies, and the commands and values of the manual's worked examples.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
foreach(name studies manual)
  add_test(NAME configs_${name}_test
    COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py)
  set_tests_properties(configs_${name}_test PROPERTIES LABELS external TIMEOUT 1800
    ENVIRONMENT "RAMIFY=$<TARGET_FILE:ramify_command>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tools")
endforeach()
