# These run the command. Those labelled external need Chromium or ParaView, which tools/test
# installs. ParaView's modules belong to the system's Python.
find_program(RAMIFY_SYSTEM_PYTHON python3 HINTS /usr/bin)
foreach(name figures browser vtk catalyst)
  add_test(NAME outputs_${name}_test
    COMMAND ${RAMIFY_SYSTEM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(outputs_${name}_test PROPERTIES
    ENVIRONMENT RAMIFY=$<TARGET_FILE:ramify_command> TIMEOUT 900)
endforeach()
set_tests_properties(outputs_browser_test outputs_vtk_test outputs_catalyst_test
  PROPERTIES LABELS external)
