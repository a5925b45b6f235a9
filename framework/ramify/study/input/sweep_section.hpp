// [sweep].
#pragma once

#include <vector>

#include "ramify/study/input/reading.hpp"

namespace ramify::input {

std::vector<SweepAxis> read_sweep(Reading& reading);

/// Records the mistakes that runs of the study's sweep would meet, without reading every run.
void check_sweep(const Study& study, const Node& table, Mistakes& mistakes);

}  // namespace ramify::input
