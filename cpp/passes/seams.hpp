// The power that a piece of a frame has in groups of frequencies, through two windows.
#pragma once

#include "passes/frame.hpp"
#include "passes/transform.hpp"

namespace lq {

// One axis of the piece.
struct Stretch {
  const std::int64_t* places;  // in the frame, which they may wrap round or mirror
  const double* windows;       // two, one after the other
  Index length;
};

// Adds to (channel, window, group) totals. `groups` has one for each value of the half spectrum.
void add_band_powers(const Frame&, const Stretch& down, const Stretch& across,
                     const std::uint8_t* groups, Index count, Transform, double* totals);

}  // namespace lq
