// The legend stands under the frame, where it covers nothing.
#pragma once

#include "draw/canvas.hpp"

namespace ramify::outputs {

/// Centres it on the `frame` as far as the figure's `width` allows. Returns the height it took.
double draw_legend(Canvas& canvas, const Figure& figure, const Box& frame, double top,
                   double width);

}  // namespace ramify::outputs
