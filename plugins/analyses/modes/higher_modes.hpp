// Whether the modes that were left out are stable.
#pragma once

#include "mode_set.hpp"

namespace ramify::modes {

/// Nothing if all modes from this eigenvalue on are stable; else a clause that says which may not
/// be.
std::optional<std::string> doubt_about_higher_modes(const Kinetics& kinetics, double lowest,
                                                    const Parameters& p);

}  // namespace ramify::modes
