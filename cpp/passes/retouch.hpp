// Takes out of a plane what is sharper than its blur allows: clipped lights, and captions.
#pragma once

#include "passes/frame.hpp"
#include "passes/glare.hpp"

namespace lq {

// What counts as a light or a caption. _decide/lights.py gives the values and their reasons.
struct RetouchLimits {
  double least_step, least_area;
  double too_sharp_for_scene, too_sharp_for_light, least_caption_step;
  double most_misfit, most_misfit_if_left, least_explained, least_brightness, sheer_step;
};

// Blobs that lie so near each other that they must be treated together.
struct Cluster {
  std::vector<Blob> blobs;
  double level, unit;  // the extreme, and the frame's range with the sign that points beyond it
};

// The most severe first, and no more than take a few times as long as the frame's restoration.
std::vector<Cluster> find_clusters(const Frame&, const double* extremes, double low, double high,
                                   const PointImage&, const RetouchLimits&);

// Some pixels, as y * width + x, and a value for each channel of each.
struct Changes {
  std::vector<std::int64_t> places;
  std::vector<double> values;
};

struct Retouch {
  Changes patches;   // to put in the frame before it is restored
  Changes lights;    // to add to the result
  Changes overlays;  // to put in the result
};

// With `leaves_lights`, only what cannot be a light or an overexposed area is taken out.
Retouch retouch(const Frame&, const Cluster&, const PointImage&, const RetouchLimits&,
                bool leaves_lights);

}  // namespace lq
