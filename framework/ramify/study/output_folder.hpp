// The folder that a run writes to: locked against other runs, and changed only by whole files.
#pragma once

#include <chrono>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "ramify/study/file.hpp"

namespace ramify {

/// Keeps a list of the files that runs wrote, by which a later run tells its predecessors' files
/// from the user's.
class OutputFolder {
public:
  /// Makes and locks the folder. Throws InputError if it is in use or cannot be written.
  explicit OutputFolder(std::filesystem::path path);

  const std::filesystem::path& path() const { return path_; }
  /// The hidden folder for the lock, the list of files and the checkpoints.
  std::filesystem::path state_path() const { return path_ / ".ramify"; }

  /// Replaces a file atomically. Throws WriteError, also if `name` leads out of the folder.
  void write(const std::filesystem::path& name, std::string_view content);
  /// The same for a file under state_path(), and for writing on from an offset of one.
  void write_state(const std::string& name, std::string_view content);
  void append_state(const std::string& name, std::uint64_t offset, std::string_view content);

  /// What this run has written or kept.
  const std::set<std::string>& files() const { return current_; }
  /// Claims the files of earlier runs whose names start so, as if this run had written them.
  void keep(std::string_view prefix);
  /// Removes what earlier runs wrote and this one did not, unless it has been changed since.
  void remove_stale_files();

private:
  void lock();
  void read_list();
  void replace(const std::filesystem::path& file, std::string_view content) const;
  bool is_worth_flushing() const;

  std::filesystem::path path_;
  Descriptor lock_;
  std::chrono::steady_clock::time_point opened_ = std::chrono::steady_clock::now();
  std::map<std::string, std::string> stamps_;  // by name: size and time when written
  std::set<std::string> current_;
  std::uint64_t list_size_ = 0;
};

}  // namespace ramify
