// Built once for each way in which a plugin can be broken; FAULT names the way.
#include <cstdlib>
#include <stdexcept>
#include <string_view>

#include "ramify/plugin/plugin.hpp"

// In a library that is not there when the plugin is loaded.
extern "C" int absent_function();

namespace {

constexpr std::string_view fault = FAULT;

[[maybe_unused]] const bool loaded = [] {
  if (fault == "throws_on_load") {
    throw std::runtime_error("a global object failed");
  }
  if (fault == "crashes") {
    std::abort();
  }
  return true;
}();

}  // namespace

extern "C" int ramify_plugin_interface() {
  return ramify::plugin_interface_version + (fault == "other_version" ? 1 : 0);
}

extern "C" void ramify_plugin_describe(ramify::Plugin* plugin) {
  if constexpr (fault == "other_version") {
    std::abort();
  }
  if constexpr (fault == "missing_library" || fault == "missing_symbol") {
    absent_function();
  }
  if (fault == "throws") {
    throw std::runtime_error("the licence has expired");
  }
  plugin->declaration.summary = "Sound until it is used";
  plugin->create = [](const ramify::Options&) -> std::shared_ptr<ramify::Component> { throw 1; };
}
