// Fills small holes as a thin plate would bend over them.
#pragma once

#include "passes/plane.hpp"

namespace lq {

// A value with this much confidence is left as it is.
constexpr float kCertain = 100;

// Minimises |Laplacian v|^2 + confidence (v - values)^2. NaN values take no part, and the
// outer two rows and columns must be NaN.
void inpaint(Plane<float>& values, const Plane<float>& confidence);

}  // namespace lq
