// A quick look at a plane's four sides, for signs of bars or of a known border.
#pragma once

#include <array>

#include "passes/frame.hpp"

namespace lq {

// Lines count inwards from the side. All but the first two are RMS values, over all channels.
struct Side {
  double span;          // of line 0: its greatest distance from its first pixel, in any channel
  double rise;          // the mean of line `depth` less that of line 0
  double spread;        // of line 0 about its mean
  double first, inner;  // the step from line 0 to 1, and from line `depth` to the next
  double seam, bend;    // the second difference across the opposite side, and at line 1
};

// Top, bottom, left and right, at up to `samples` places each. Depths are along y and x.
std::array<Side, 4> measure_sides(const Frame&, const Index (&depths)[2], Index samples);

// Whether two corners have the same colour, which goes on for some way along a side.
bool has_blank_corners(const Frame&);

}  // namespace lq
