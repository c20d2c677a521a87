// Continues a blurred frame into the margin of its periodic grid.
#pragma once

#include <vector>

#include "kernels/view.hpp"
#include "passes/transform.hpp"
#include "simd/parallel.hpp"

namespace lq {

// (channel, z, y, x), with contiguous rows.
template <class T>
struct Volume {
  T* data;
  Index channels, channel_stride;
  Index sides[3], strides[3];
};

// What it takes to predict along one axis. A slice is all that lies across the axis at one place.
template <class T>
struct Crossing {
  int axis;
  Transforms transforms;  // real, of one contiguous slice
  Input<T> psf;           // the transforms of its slices
  const double* decay;    // as in Gap
  Index order;            // of the predictor
};

// `frame` is the known part, from the first corner. `ridges` has a value for each channel.
template <class T>
void fill_margin(const Volume<T>&, const Index (&frame)[3], const std::vector<Crossing<T>>&,
                 const double* ridges, Team&);

// With straight lines from each edge to the opposite one.
template <class T>
void fade_margin(const Volume<T>&, const Index (&frame)[3]);

}  // namespace lq
