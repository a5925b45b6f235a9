// Text for the person at the terminal.
#pragma once

#include <chrono>
#include <cstdio>
#include <string>
#include <vector>

namespace ramify::command {

/// Control characters other than line ends are shown as '?', and a closed stream is no error.
void print(std::FILE* stream, std::string text);

/// Rows as lines of aligned columns, each indented by two spaces.
std::string aligned(const std::vector<std::vector<std::string>>& rows);

/// One line on standard error that is redrawn in place, if that is a terminal.
class ProgressLine {
public:
  ProgressLine() = default;
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  /// Erases the line.
  ~ProgressLine();

  static bool is_possible();
  /// Whether the line has stood long enough to be read.
  bool is_due() const;
  void show(const std::string& text);

private:
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  std::chrono::steady_clock::time_point shown_;
};

}  // namespace ramify::command
