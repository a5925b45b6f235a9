#include "ramify/support/profile.hpp"

#include <algorithm>
#include <chrono>
#include <optional>

namespace ramify {
namespace {

using Clock = std::chrono::steady_clock;

struct Profile {
  std::vector<ProfileEntry> entries;
  std::vector<std::size_t> open;
  Clock::time_point last_change = Clock::now();

  void charge_innermost() {
    const auto now = Clock::now();
    if (!open.empty()) {
      entries[open.back()].seconds += std::chrono::duration<double>(now - last_change).count();
    }
    last_change = now;
  }
};

thread_local std::optional<Profile> profile;

}  // namespace

void start_profile() { profile.emplace(); }

std::vector<ProfileEntry> finish_profile() {
  auto entries = profile ? std::move(profile->entries) : std::vector<ProfileEntry>();
  profile.reset();
  std::ranges::sort(entries, std::greater(), &ProfileEntry::seconds);
  return entries;
}

ProfileScope::ProfileScope(const char* name) : recording_(profile.has_value()) {
  if (!profile) {
    return;
  }
  profile->charge_innermost();
  auto& entries = profile->entries;
  auto entry = std::ranges::find(entries, name, &ProfileEntry::name);
  if (entry == entries.end()) {
    entry = entries.insert(entry, {name});
  }
  ++entry->calls;
  profile->open.push_back(entry - entries.begin());
}

ProfileScope::~ProfileScope() {
  if (recording_ && profile && !profile->open.empty()) {
    profile->charge_innermost();
    profile->open.pop_back();
  }
}

}  // namespace ramify
