// A step's name is also the name of its files, and later steps refer to it.
#pragma once

#include <string>
#include <vector>

#include "ramify/study/study.hpp"

namespace ramify::input {

/// Throws InputError unless files of this name stay in the output folder and, on any disk, apart
/// from those of the earlier steps and from the run's own.
void check_step_name(const std::string& name, const std::vector<PlannedStep>& earlier,
                     const std::vector<std::string>& reserved);

/// Sets the step's origin from "STEP" or "STEP.LABEL". Throws InputError.
void read_origin(const std::string& text, const std::vector<PlannedStep>& earlier,
                 PlannedStep& step);

}  // namespace ramify::input
