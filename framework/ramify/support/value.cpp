#include "ramify/support/value.hpp"

#include <algorithm>
#include <stdexcept>

namespace ramify {

Record::Record() = default;
Record::Record(const Record&) = default;
Record::Record(Record&&) noexcept = default;
Record& Record::operator=(const Record&) = default;
Record& Record::operator=(Record&&) noexcept = default;
Record::~Record() = default;

Record& Record::set(std::string_view key, Value value) {
  const auto entry = std::ranges::find(entries_, key, &Entry::key);
  if (entry == entries_.end()) {
    entries_.push_back({std::string(key), std::move(value)});
  } else {
    entry->value = std::move(value);
  }
  return *this;
}

Record& Record::merge(const Record& other) {
  for (const auto& [key, value] : other.entries_) {
    set(key, value);
  }
  return *this;
}

const Value* Record::find(std::string_view key) const {
  const auto entry = std::ranges::find(entries_, key, &Entry::key);
  return entry == entries_.end() ? nullptr : &entry->value;
}

const Value& Record::at(std::string_view key) const {
  if (const Value* value = find(key)) {
    return *value;
  }
  throw std::out_of_range("no value named '" + std::string(key) + "'");
}

Value::Value() = default;
Value::Value(bool flag) : kind_(Kind::boolean), integer_(flag ? 1 : 0) {}
Value::Value(double number) : kind_(Kind::real), number_(number) {}
Value::Value(std::complex<double> number) : kind_(Kind::complex), number_(number) {}
Value::Value(const char* text) : kind_(Kind::text), text_(text) {}
Value::Value(std::string text) : kind_(Kind::text), text_(std::move(text)) {}
Value::Value(List list) : kind_(Kind::list), list_(std::move(list)) {}
Value::Value(const std::vector<double>& numbers) : Value(List(numbers.begin(), numbers.end())) {}
Value::Value(const std::vector<std::complex<double>>& numbers)
    : Value(List(numbers.begin(), numbers.end())) {}
Value::Value(Record record) : kind_(Kind::record), record_(std::move(record)) {}
Value::Value(const Value&) = default;
Value::Value(Value&&) noexcept = default;
Value& Value::operator=(const Value&) = default;
Value& Value::operator=(Value&&) noexcept = default;
Value::~Value() = default;

void Value::require(Kind kind) const {
  if (kind_ != kind) {
    throw std::logic_error("a value was read as another kind than it has");
  }
}

bool Value::boolean() const {
  require(Kind::boolean);
  return integer_ != 0;
}

std::int64_t Value::integer() const {
  require(Kind::integer);
  return integer_;
}

double Value::real() const {
  return kind_ == Kind::real ? number_.real() : static_cast<double>(integer());
}

std::complex<double> Value::complex() const { return kind_ == Kind::complex ? number_ : real(); }

const std::string& Value::text() const {
  require(Kind::text);
  return text_;
}

const Value::List& Value::list() const {
  require(Kind::list);
  return list_;
}

const Record& Value::record() const {
  require(Kind::record);
  return record_;
}

}  // namespace ramify
