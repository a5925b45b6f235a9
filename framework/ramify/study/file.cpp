#include "ramify/study/file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

namespace ramify {

WriteError::WriteError(const std::filesystem::path& file, int error_number)
    : std::runtime_error("cannot write " + file.string() + ": " + std::strerror(error_number)),
      error_number_(error_number) {}

Descriptor::~Descriptor() { close(); }

bool Descriptor::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const auto n_written = ::write(number_, bytes.data(), bytes.size());
    if (n_written >= 0) {
      bytes.remove_prefix(n_written);
    } else if (errno != EINTR) {
      return false;
    }
  }
  return true;
}

bool Descriptor::close() { return number_ < 0 || ::close(std::exchange(number_, -1)) == 0; }

std::optional<std::string> file_content(const std::filesystem::path& file) {
  const Descriptor input(::open(file.c_str(), O_RDONLY | O_CLOEXEC));
  if (!input) {
    return std::nullopt;
  }
  std::string content;
  std::array<char, 1 << 16> block;
  while (true) {
    const auto n_read = ::read(input.number(), block.data(), block.size());
    if (n_read == 0) {
      return content;
    }
    if (n_read > 0) {
      content.append(block.data(), n_read);
    } else if (errno != EINTR) {
      return std::nullopt;
    }
  }
}

void write_file_from(const std::filesystem::path& file, std::uint64_t offset,
                     std::string_view bytes, bool flush_to_disk) {
  Descriptor output(::open(file.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
  // Truncating a new file to nothing would make ext4 flush it on closing.
  const auto end = static_cast<off_t>(offset);
  const bool done =
      output &&
      (::lseek(output.number(), 0, SEEK_END) == end || ::ftruncate(output.number(), end) == 0) &&
      output.write(bytes) && (!flush_to_disk || ::fdatasync(output.number()) == 0) &&
      output.close();
  if (!done) {
    throw WriteError(file, errno);
  }
}

}  // namespace ramify
