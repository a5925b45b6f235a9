#include "worker_process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <sstream>
#include <system_error>

#include "ramify/support/interrupt.hpp"

namespace ramify::outputs {
namespace {

bool is_on_path(const std::string& program) {
  const char* path = std::getenv("PATH");
  std::istringstream folders(path != nullptr ? path : "");
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (::access((folder + "/" + program).c_str(), X_OK) == 0) {
      return true;
    }
  }
  return false;
}

/// Ours, without the marks of an MPI job that the worker is no part of.
std::vector<std::string> worker_environment() {
  // Left to itself, Open MPI would listen on every network interface.
  std::vector<std::string> variables{"OMPI_MCA_ess_singleton_isolated=1",
                                     "OMPI_MCA_btl=self",
                                     "OMPI_MCA_pml=ob1",
                                     "PYTHONUNBUFFERED=1",
                                     "PYTHONDONTWRITEBYTECODE=1",
                                     "TERM=dumb"};
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    if (!variable.starts_with("OMPI_") && !variable.starts_with("PMI") &&
        !variable.starts_with("SLURM_") && !variable.starts_with("PATH=") &&
        !variable.starts_with("TERM=")) {
      variables.emplace_back(variable);
    }
  }
  // An embedded Python takes its library from the first python3 on the path.
  const char* path = std::getenv("PATH");
  variables.push_back(std::string("PATH=/usr/bin:") + (path != nullptr ? path : "/bin"));
  return variables;
}

std::vector<char*> pointers_to(std::vector<std::string>& texts) {
  std::vector<char*> pointers(texts.size() + 1);
  std::ranges::transform(texts, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

}  // namespace

WorkerProcess::WorkerProcess(std::vector<std::string> command,
                             const std::filesystem::path& folder) {
  if (const char* display = std::getenv("DISPLAY"); display == nullptr || *display == '\0') {
    has_display_ = is_on_path("xvfb-run");
    if (has_display_) {
      command.insert(command.begin(), {"xvfb-run", "-a", "-s", "-screen 0 1920x1200x24"});
    }
  }
  int ends[2];
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot connect to ParaView");
  }
  socket_ = ends[0];
  errors_ = ::memfd_create("catalyst", MFD_CLOEXEC);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, errors_, STDERR_FILENO);
  posix_spawn_file_actions_adddup2(&actions, ends[1], worker_socket);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  // In a group of its own it does not get the terminal's Ctrl-C, and can finish its files.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  std::vector<std::string> environment = worker_environment();
  const int error = posix_spawnp(&process_, command[0].c_str(), &actions, &attributes,
                                 pointers_to(command).data(), pointers_to(environment).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  ::close(ends[1]);
  if (error != 0) {
    ::close(socket_);
    ::close(errors_);
    throw std::system_error(error, std::generic_category(), "cannot start " + command[0]);
  }
}

WorkerProcess::~WorkerProcess() {
  finish();
  ::close(socket_);
  ::close(errors_);
}

bool WorkerProcess::wait_for(short event) {
  constexpr int tick_milliseconds = 100;
  int ticks_left = 50;  // once the user has asked to stop
  pollfd watched{socket_, event, 0};
  while (!is_unresponsive_ && ::poll(&watched, 1, tick_milliseconds) <= 0) {
    is_unresponsive_ = interrupt_requested() && --ticks_left == 0;
  }
  return !is_unresponsive_;
}

void WorkerProcess::send(std::string_view bytes) {
  while (!bytes.empty() && wait_for(POLLOUT)) {
    const ssize_t n = ::send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    if (n < 0 && errno != EAGAIN && errno != EINTR) {
      return;
    }
    bytes.remove_prefix(std::max<ssize_t>(n, 0));
  }
}

Reply WorkerProcess::receive() {
  Reply reply = Reply::failed;
  return wait_for(POLLIN) && ::recv(socket_, &reply, 1, 0) == 1 ? reply : Reply::failed;
}

bool WorkerProcess::finish() {
  if (process_ < 0) {
    return true;
  }
  ::shutdown(socket_, SHUT_WR);
  const bool is_well = receive() == Reply::done;
  if (is_unresponsive_) {
    ::kill(-process_, SIGTERM);
  }
  for (int tick = 0; ::waitpid(process_, nullptr, WNOHANG) == 0; ++tick) {
    if (tick == 1000) {
      ::kill(-process_, SIGKILL);
    }
    ::poll(nullptr, 0, 10);
  }
  process_ = -1;
  return is_well;
}

std::string WorkerProcess::errors() const {
  constexpr off_t most_bytes = 1 << 20;
  const off_t size = ::lseek(errors_, 0, SEEK_END);
  std::string text(std::clamp<off_t>(size, 0, most_bytes), '\0');
  const ssize_t n = ::pread(errors_, text.data(), text.size(), size - std::ssize(text));
  text.resize(std::max<ssize_t>(n, 0));
  return text;
}

}  // namespace ramify::outputs
