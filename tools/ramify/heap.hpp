// How the command gets its memory from the system.
#pragma once

namespace ramify::command {

/// Lays the heap on huge pages, and keeps what is freed for the next use. Page faults otherwise
/// take a fifth of a short run on a virtual machine, and a tenth of a long one.
void prepare_heap();

}  // namespace ramify::command
