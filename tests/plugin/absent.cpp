// A shared library that is no plugin.
extern "C" int absent_function() { return 0; }
