#include "terminal.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <string_view>

namespace ramify::command {
namespace {

constexpr const char* erase_line = "\r\033[K";

std::size_t width_of(const std::string& text) {
  return std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; });
}

}  // namespace

void print(std::FILE* stream, std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' ' && c != '\n' && c != '\t'; }, '?');
  std::fputs(text.c_str(), stream);
  std::fflush(stream);
}

std::string aligned(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], width_of(row[i]));
    }
  }
  std::string text;
  for (const auto& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += "  " + row[i] + std::string(widths[i] - width_of(row[i]), ' ');
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

ProgressLine::~ProgressLine() {
  if (shown_ >= started_) {
    std::fputs(erase_line, stderr);
  }
}

bool ProgressLine::is_possible() {
  const char* terminal = std::getenv("TERM");
  return ::isatty(STDERR_FILENO) == 1 &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

bool ProgressLine::is_due() const {
  return std::chrono::steady_clock::now() - shown_ > std::chrono::milliseconds(100);
}

void ProgressLine::show(const std::string& text) {
  shown_ = std::chrono::steady_clock::now();
  // Wrapping is off meanwhile, since a line that had wrapped could not be erased.
  std::fputs(erase_line, stderr);
  std::fputs("\033[?7l", stderr);
  print(stderr, fmt::format("{:.0f} s  {}",
                            std::chrono::duration<double>(shown_ - started_).count(), text));
  std::fputs("\033[?7h", stderr);
}

}  // namespace ramify::command
