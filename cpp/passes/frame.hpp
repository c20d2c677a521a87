// Passes over a user's frame.
#pragma once

#include <vector>

#include "kernels/table.hpp"
#include "passes/margin.hpp"

namespace lq {

// Each row's least and greatest value over the channels, in turn; NaN if it has one.
void find_extremes(const Frame&, double* extremes, Team&);

// Between the frame and the first corner of the volume.
template <class T>
void read_frame(const Frame&, const Volume<T>&, Team&);
// Returns whether every value was finite.
template <class T>
bool write_frame(const Volume<T>&, const Frame&, Team&);

double pixel_at(const Frame&, Index channel, Index z, Index y, Index x);

// Touching pixels of a plane in which some channel is at one of the frame's two extremes.
struct Blob {
  Index top, left, bottom, right, area;
  double steepest;  // the greatest step from the extreme to a pixel outside
  double squares;   // the sum of the squares of such steps,
  Index steps;      // and their number
};

// None if there are more than `most_runs` runs of such pixels, as where noise is clipped.
// Steps are in `unit`s.
std::vector<Blob> find_blobs(const Frame&, const double* extremes, double level, bool is_high,
                             Index most_runs, double unit = 1);

}  // namespace lq
