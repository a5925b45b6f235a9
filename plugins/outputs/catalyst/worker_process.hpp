// The plugin's end of its worker.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "protocol.hpp"

namespace ramify::outputs {

class WorkerProcess {
public:
  /// Runs the command in `folder`, on a virtual display if there is no other.
  WorkerProcess(std::vector<std::string> command, const std::filesystem::path& folder);
  ~WorkerProcess();
  WorkerProcess(const WorkerProcess&) = delete;
  WorkerProcess& operator=(const WorkerProcess&) = delete;

  /// A worker that has ended shows in the next reply.
  void send(std::string_view bytes);
  /// Reply::failed too if the worker has ended, or does not answer soon after an interrupt.
  Reply receive();
  /// Lets the scripts finalize, and waits for the worker's end. Returns whether all went well.
  bool finish();
  /// What the worker has written to its standard error.
  std::string errors() const;
  bool is_unresponsive() const { return is_unresponsive_; }
  bool has_display() const { return has_display_; }

private:
  bool wait_for(short event);

  pid_t process_ = -1;  // the leader of a process group of its own
  int socket_ = -1;
  int errors_ = -1;
  bool has_display_ = true;
  bool is_unresponsive_ = false;
};

}  // namespace ramify::outputs
