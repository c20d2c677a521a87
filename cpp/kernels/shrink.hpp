// Thresholding of one row, for the kernels that keep their coefficients in the L1 cache.
#pragma once

#include "kernels/rule.hpp"
#include "simd/vector.hpp"

namespace lq::LQ_LEVEL {

// May work in place.
template <class T>
void threshold_row(const Rule& rule, const T* values, T* out, Index count);

// Replaces each squared magnitude by its gain.
template <class T>
void gain_row(const Rule& rule, T* energy, Index count);

// The same for the blended rule, with the norm chosen by another squared magnitude.
template <class T>
void blend_gain_row(const Rule& rule, T* energy, const T* chooser, Index count);

}  // namespace lq::LQ_LEVEL
