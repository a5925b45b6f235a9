#include "ramify/study/output_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "ramify/support/error.hpp"

namespace ramify {
namespace {

namespace fs = std::filesystem;

constexpr const char* list_name = "files";

std::string stamp_of(const fs::path& file) {
  struct stat status{};
  if (::lstat(file.c_str(), &status) != 0) {
    return "none";
  }
  return fmt::format("{}:{}.{}", status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
}

std::string list_line(const std::string& name, const std::string& stamp) {
  return stamp + ' ' + name + '\n';
}

bool stays_inside(const fs::path& name) {
  return name.has_filename() && name.is_relative() && *name.begin() != ".ramify" &&
         std::find(name.begin(), name.end(), "..") == name.end() &&
         name.native().find_first_of(std::string_view("\n\0", 2)) == std::string::npos;
}

}  // namespace

OutputFolder::OutputFolder(fs::path path) : path_(std::move(path)) {
  std::error_code error;
  fs::create_directories(state_path(), error);
  if (!error && ::access(path_.c_str(), W_OK) != 0) {
    error.assign(errno, std::generic_category());
  }
  if (error) {
    throw InputError(fmt::format("cannot write to the folder {}: {}. Name another with -o.",
                                 path_.string(), error.message()));
  }
  lock();
  read_list();
}

// The system frees the lock however the process ends, so that none is ever left to remove by hand.
void OutputFolder::lock() {
  lock_ = Descriptor(::open((state_path() / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
  if (!lock_) {
    throw InputError(fmt::format("cannot write to the folder {}: {}. Name another with -o.",
                                 path_.string(), std::strerror(errno)));
  }
  struct flock whole_file{};
  whole_file.l_type = F_WRLCK;
  // Other failures mean a file system without locks, which is no reason to refuse the run.
  if (::fcntl(lock_.number(), F_OFD_SETLK, &whole_file) != 0 &&
      (errno == EAGAIN || errno == EACCES)) {
    throw InputError(fmt::format(
        "the folder {} is in use by another run. Wait for it to end, or name another with -o.",
        path_.string()));
  }
}

void OutputFolder::read_list() {
  const std::string list = file_content(state_path() / list_name).value_or("");
  for (std::size_t end = 0; (end = list.find('\n', list_size_)) != std::string::npos;) {
    const std::string line = list.substr(list_size_, end - list_size_);
    const auto space = line.find(' ');
    if (space != std::string::npos && stays_inside(line.substr(space + 1))) {
      stamps_[line.substr(space + 1)] = line.substr(0, space);
    }
    list_size_ = end + 1;
  }
}

// Waiting for the disk guards against power cuts, but takes longer than a short run does.
bool OutputFolder::is_worth_flushing() const {
  return std::chrono::steady_clock::now() - opened_ > std::chrono::seconds(30);
}

void OutputFolder::replace(const fs::path& file, std::string_view content) const {
  const fs::path draft = state_path() / "draft";
  try {
    write_file_from(draft, 0, content, is_worth_flushing());
    if (::rename(draft.c_str(), file.c_str()) != 0) {
      throw WriteError(file, errno);
    }
  } catch (const WriteError& error) {
    ::unlink(draft.c_str());
    throw WriteError(file, error.error_number());
  }
}

void OutputFolder::write(const fs::path& name, std::string_view content) {
  const fs::path normal = name.lexically_normal();
  if (!stays_inside(normal)) {
    throw WriteError(fmt::format("cannot write {}: it is not a name inside the folder {}",
                                 name.string(), path_.string()));
  }
  const fs::path file = path_ / normal;
  if (normal.has_parent_path()) {
    std::error_code error;
    fs::create_directories(file.parent_path(), error);
    if (error) {
      throw WriteError(file, error.value());
    }
  }
  replace(file, content);
  current_.insert(normal);
  const std::string line = list_line(normal, stamps_[normal] = stamp_of(file));
  write_file_from(state_path() / list_name, list_size_, line, false);
  list_size_ += line.size();
}

void OutputFolder::write_state(const std::string& name, std::string_view content) {
  replace(state_path() / name, content);
}

void OutputFolder::append_state(const std::string& name, std::uint64_t offset,
                                std::string_view content) {
  write_file_from(state_path() / name, offset, content, is_worth_flushing());
}

void OutputFolder::keep(std::string_view prefix) {
  for (const auto& [name, stamp] : stamps_) {
    if (name.starts_with(prefix)) {
      current_.insert(name);
    }
  }
}

void OutputFolder::remove_stale_files() {
  std::string list;
  for (const auto& [name, stamp] : stamps_) {
    if (current_.contains(name)) {
      list += list_line(name, stamp);
    } else if (stamp == stamp_of(path_ / name)) {
      ::unlink((path_ / name).c_str());
      for (fs::path parent = fs::path(name).parent_path();
           !parent.empty() && ::rmdir((path_ / parent).c_str()) == 0;) {
        parent = parent.parent_path();
      }
    }
  }
  if (list.size() != list_size_) {
    write_state(list_name, list);
    list_size_ = list.size();
  }
}

}  // namespace ramify
