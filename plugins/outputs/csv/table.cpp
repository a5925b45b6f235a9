#include "table.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace ramify::csv {
namespace {

std::string number_cell(double number) {
  if (!std::isfinite(number)) {
    return {};
  }
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.begin(), buffer.end(), number).ptr};
}

std::string text_cell(std::string text) {
  // An apostrophe keeps a spreadsheet from running the text as a formula.
  const auto first = text.find_first_not_of(" \t\r\n");
  if (first != std::string::npos &&
      std::string_view("=+-@").find(text[first]) != std::string::npos) {
    text.insert(0, 1, '\'');
  }
  if (text.find_first_of("\",;\t\r\n") == std::string::npos) {
    return text;
  }
  std::string quoted = "\"";
  for (const char c : text) {
    quoted.append(c == '"' ? 2 : 1, c);
  }
  return quoted + '"';
}

void append_row(std::string& text, const std::vector<std::string>& cells, std::size_t n_columns) {
  for (std::size_t i = 0; i < n_columns; ++i) {
    if (i < cells.size()) {
      text += cells[i];
    }
    text += i + 1 < n_columns ? ',' : '\n';
  }
}

}  // namespace

std::size_t Table::column(const std::string& name) {
  const auto [entry, is_new] = columns_.try_emplace(name, names_.size());
  if (is_new) {
    names_.push_back(text_cell(name));
  }
  return entry->second;
}

void Table::start_row() {
  row_ = rows_.size();
  rows_.emplace_back(names_.size());
}

void Table::set_cell(const std::string& name, std::string cell) {
  const std::size_t index = column(name);
  rows_[row_].resize(names_.size());
  rows_[row_][index] = std::move(cell);
}

void Table::set(const std::string& name, const Value& value) {
  switch (value.kind()) {
    case Value::Kind::none:
      return;
    case Value::Kind::boolean:
      return set_cell(name, value.boolean() ? "true" : "false");
    case Value::Kind::integer:
      return set_cell(name, std::to_string(value.integer()));
    case Value::Kind::real:
      return set_cell(name, number_cell(value.real()));
    case Value::Kind::text:
      return set_cell(name, text_cell(value.text()));
    case Value::Kind::complex:
      set_cell(name + ".re", number_cell(value.complex().real()));
      return set_cell(name + ".im", number_cell(value.complex().imag()));
    case Value::Kind::list:
      for (std::size_t i = 0; i < value.list().size(); ++i) {
        set(name + '.' + std::to_string(i), value.list()[i]);
      }
      return;
    case Value::Kind::record:
      for (const auto& [key, part] : value.record().entries()) {
        set(name + '.' + key, part);
      }
  }
}

std::string Table::text() const {
  std::string text;
  append_row(text, names_, names_.size());
  for (const auto& row : rows_) {
    append_row(text, row, names_.size());
  }
  // Without a byte-order mark Excel reads Greek names in a legacy code page.
  if (std::ranges::any_of(text, [](unsigned char c) { return c >= 0x80; })) {
    text.insert(0, "\xEF\xBB\xBF");
  }
  return text;
}

}  // namespace ramify::csv
