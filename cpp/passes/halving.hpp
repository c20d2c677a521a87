// Between a user's plane and channels at half its size; reference/_halving.py is the plain form.
#pragma once

#include "passes/frame.hpp"

namespace lq {

constexpr Index kLeastToHalve = 16;  // pixels on a side

// `fine` takes the first of the channels that the frame's matrix makes, if it has any, and
// `coarse` the rest, at half the size, rounded up.
template <class T>
void split_frame(const Frame&, View<T> fine, View<T> coarse, Team&);

// The way back. Returns whether every value was finite.
template <class T>
bool merge_frame(Input<T> fine, Input<T> coarse, const Frame&, Team&);

}  // namespace lq
