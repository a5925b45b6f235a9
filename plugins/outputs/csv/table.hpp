// A table whose columns appear as its rows name them.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "ramify/support/value.hpp"

namespace ramify::csv {

class Table {
public:
  /// Fixes a column's place before any row has it.
  std::size_t column(const std::string& name);
  void start_row();
  /// Goes back to a row, to set more of it.
  void select_row(std::size_t row) { row_ = row; }
  /// Lists, records and complex numbers spread over columns named NAME.0, NAME.KEY and NAME.re.
  void set(const std::string& name, const Value& value);
  bool has_rows() const { return !rows_.empty(); }

  /// As RFC 4180 quotes it.
  std::string text() const;

private:
  void set_cell(const std::string& name, std::string cell);

  std::vector<std::string> names_;
  std::unordered_map<std::string, std::size_t> columns_;
  std::vector<std::vector<std::string>> rows_;
  std::size_t row_ = 0;
};

}  // namespace ramify::csv
