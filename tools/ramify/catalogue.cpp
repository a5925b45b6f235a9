#include "catalogue.hpp"

#include <fmt/core.h>

#include <array>

#include "plugin_facts.hpp"
#include "terminal.hpp"

namespace ramify::command {
namespace {

constexpr std::array kinds{PluginKind::model, PluginKind::discretization, PluginKind::analysis,
                           PluginKind::output};

const char* heading(PluginKind kind) {
  constexpr std::array headings{"Models", "Discretizations", "Analyses", "Outputs"};
  return headings.at(static_cast<std::size_t>(kind));
}

std::string sentence(const std::string& text) {
  return text.empty() || text.ends_with('.') ? text : text + '.';
}

// Help is plain text, in which Markdown must find no markup outside `code`.
std::string escaped(const std::string& text) {
  std::string out;
  bool in_code = false;
  for (const char c : text) {
    in_code = in_code != (c == '`');
    if (c == '|' || (!in_code && (c == '*' || c == '<' || c == '\\'))) {
      out += '\\';
    }
    out += c == '\n' ? ' ' : c;
  }
  return out;
}

std::string markdown(const Rows& rows) {
  std::string out = "\n";
  for (const auto& row : rows) {
    const bool is_heading = &row == rows.data();
    std::string rule = "|";
    out += '|';
    for (const std::string& cell : row) {
      const bool is_name = !is_heading && &cell == row.data();
      out += ' ' + escaped(is_name ? '`' + cell + '`' : cell) + " |";
      rule += "---|";
    }
    out += is_heading ? '\n' + rule + '\n' : "\n";
  }
  return out;
}

std::string markdown_page(const LoadedPlugin& plugin) {
  const PluginFacts facts = facts_of(plugin);
  std::string out =
      fmt::format("\n### {}\n\n{}\n", plugin.name, escaped(sentence(plugin.declaration.summary)));
  out += facts.equations.empty() ? "" : "\n";
  for (const std::string& equation : facts.equations) {
    out += "    " + equation + '\n';
  }
  out += facts.notes.empty() ? "" : "\n";
  for (const std::string& note : facts.notes) {
    out += "- " + escaped(note) + '\n';
  }
  for (const Rows& table : facts.tables) {
    out += markdown(table);
  }
  return out;
}

}  // namespace

std::string plugin_list(const PluginRegistry& registry) {
  std::map<PluginKind, Rows> by_kind;
  std::string faults;
  for (const auto& [name, file] : registry.files()) {
    if (const PluginSurvey survey = survey_plugin(file); survey.kind) {
      by_kind[*survey.kind].push_back({name, sentence(survey.text)});
    } else {
      faults += fmt::format("  {}: {}\n", file.string(), survey.text);
    }
  }
  std::string out;
  for (const auto& [kind, rows] : by_kind) {
    out += fmt::format("{}\n{}\n", heading(kind), aligned(rows));
  }
  out += faults.empty() ? "" : "Cannot be loaded\n" + faults + '\n';
  out += "Looked in\n";
  for (const auto& folder : registry.folders()) {
    out += "  " + folder.string() + '\n';
  }
  return out + "\n`ramify plugins NAME` shows a plugin's equations, parameters and options.\n";
}

std::string plugin_page(const LoadedPlugin& plugin) {
  const PluginFacts facts = facts_of(plugin);
  std::string out = fmt::format("{} ({})\n{}\n", plugin.name, kind_name(plugin.kind),
                                sentence(plugin.declaration.summary));
  for (const auto* lines : {&facts.equations, &facts.notes}) {
    out += lines->empty() ? "" : "\n";
    for (const std::string& line : *lines) {
      out += "  " + line + '\n';
    }
  }
  for (const Rows& table : facts.tables) {
    out += '\n' + aligned(table);
  }
  return out + "\nFrom " + plugin.file.string() + '\n';
}

std::string plugin_reference(const PluginRegistry& registry) {
  std::string out =
      "# Plugin reference\n\n"
      "The plugins that ship with ramify, with their options. [Writing a study](studies.md) has "
      "the\n"
      "keys that do not belong to a plugin. This page is generated from the plugins' "
      "declarations:\n\n"
      "    build/bin/ramify plugins --markdown > docs/reference.md\n";
  for (const PluginKind kind : kinds) {
    out += fmt::format("\n## {}\n", heading(kind));
    for (const auto& [name, file] : registry.files()) {
      if (file.parent_path() == PluginRegistry::shipped_folder() &&
          load_plugin(file).kind == kind) {
        out += markdown_page(load_plugin(file));
      }
    }
  }
  return out;
}

}  // namespace ramify::command
