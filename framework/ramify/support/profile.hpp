// Where the time goes: the data behind `ramify run --profile`.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace ramify {

struct ProfileEntry {
  std::string name;
  std::int64_t calls = 0;
  double seconds = 0;  // without the scopes nested inside
};

/// Clears this thread's profile and starts recording. Until then a scope costs one test.
void start_profile();

/// Stops recording and returns the entries, the longest first.
std::vector<ProfileEntry> finish_profile();

/// Charges its lifetime to `name`, which must outlive the profile (a literal does).
class ProfileScope {
public:
  explicit ProfileScope(const char* name);
  ~ProfileScope();
  ProfileScope(const ProfileScope&) = delete;
  ProfileScope& operator=(const ProfileScope&) = delete;

private:
  bool recording_;
};

}  // namespace ramify
