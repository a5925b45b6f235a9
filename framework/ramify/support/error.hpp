// The three ways in which a run ends early. Each maps to one exit status of the command.
#pragma once

#include <stdexcept>
#include <string>

namespace ramify {

/// Bad input (exit status 2). The message names the cause and the remedy.
class InputError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// Bad input that belongs to one key, such as "discretization.cells" or a step's "dt".
/// The study reader adds the file and the line.
class KeyError : public InputError {
public:
  KeyError(const std::string& key, const std::string& message) : InputError(message), key_(key) {}
  std::string key() const { return key_.what(); }

private:
  std::runtime_error key_;  // a string whose copy cannot throw
};

/// A computation failed (exit status 1). The message says where it stopped and what to try.
class ComputationError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// The user asked the run to stop (exit status 130).
class Interrupted : public std::exception {
public:
  const char* what() const noexcept override { return "interrupted"; }
};

}  // namespace ramify
