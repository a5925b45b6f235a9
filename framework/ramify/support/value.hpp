// The values of options and results: what JSON can hold, and complex numbers.
#pragma once

#include <complex>
#include <concepts>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace ramify {

class Value;

/// Named values in the order in which they were set.
class Record {
public:
  struct Entry;

  // Out of line, which keeps the recursive type cheap to compile against.
  Record();
  Record(const Record& other);
  Record(Record&& other) noexcept;
  Record& operator=(const Record& other);
  Record& operator=(Record&& other) noexcept;
  ~Record();

  /// Adds the key, or replaces its value.
  Record& set(std::string_view key, Value value);
  /// Sets every entry of `other`.
  Record& merge(const Record& other);
  /// Null if there is no such key.
  const Value* find(std::string_view key) const;
  bool contains(std::string_view key) const { return find(key) != nullptr; }
  /// Throws std::out_of_range if there is no such key.
  const Value& at(std::string_view key) const;
  const std::vector<Entry>& entries() const { return entries_; }

private:
  std::vector<Entry> entries_;
};

class Value {
public:
  enum class Kind : std::uint8_t { none, boolean, integer, real, complex, text, list, record };
  using List = std::vector<Value>;

  Value();
  Value(bool flag);
  template <std::integral Integer>
  Value(Integer number) : Value() {
    kind_ = Kind::integer;
    integer_ = static_cast<std::int64_t>(number);
  }
  Value(double number);
  Value(std::complex<double> number);
  Value(const char* text);
  Value(std::string text);
  Value(List list);
  Value(const std::vector<double>& numbers);
  Value(const std::vector<std::complex<double>>& numbers);
  Value(Record record);
  Value(const Value& other);
  Value(Value&& other) noexcept;
  Value& operator=(const Value& other);
  Value& operator=(Value&& other) noexcept;
  ~Value();

  Kind kind() const { return kind_; }

  // Each throws std::logic_error for another kind; an integer is also real, a real also complex.
  bool boolean() const;
  std::int64_t integer() const;
  double real() const;
  std::complex<double> complex() const;
  const std::string& text() const;
  const List& list() const;
  const Record& record() const;

private:
  void require(Kind kind) const;

  Kind kind_ = Kind::none;
  std::int64_t integer_ = 0;
  std::complex<double> number_;
  std::string text_;
  List list_;
  Record record_;
};

struct Record::Entry {
  std::string key;
  Value value;
};

/// Named arrays of numbers: solutions, and whatever a checkpoint must hold.
using Arrays = std::map<std::string, std::vector<double>, std::less<>>;

}  // namespace ramify
