#include "compare_command.hpp"

#include "ramify/study/input/source.hpp"
#include "ramify/support/error.hpp"
#include "terminal.hpp"

namespace ramify::command {

void compare(const std::vector<std::string>& runs, const std::string& folder,
             const ReadSettings& reading) {
  const std::filesystem::path destination = folder.empty() ? "results/comparison" : folder;
  const input::Source source(destination, "", reading.plugin_paths);
  std::string written;
  for (const std::string& name : source.defaults.outputs) {
    const auto output = source.plugins.load(name, PluginKind::output).make<Output>();
    const auto file = output->compare({runs.begin(), runs.end()}, destination);
    if (!file.empty()) {
      written += "The comparison is in " + file.string() + '\n';
    }
  }
  if (written.empty()) {
    throw InputError("none of the default outputs can compare runs. `ramify plugins` lists them.");
  }
  print(stdout, written);
}

}  // namespace ramify::command
