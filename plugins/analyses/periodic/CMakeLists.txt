file(GLOB sources CONFIGURE_DEPENDS *.cpp)
ramify_shipped_plugin(periodic ${sources})
# At -O2, GCC leaves loops of unknown length scalar.
set_source_files_properties(kernels.cpp PROPERTIES COMPILE_OPTIONS -O3)
