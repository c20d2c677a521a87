// Finds the points of light whose blurred images clip a small part of a frame.
#pragma once

#include "passes/plane.hpp"

namespace lq {

struct PsfTap {
  Index y, x;  // from the centre
  float weight;
};

// The taps of a PSF that a very bright light makes visible.
struct PointImage {
  explicit PointImage(const Plane<float>& psf);

  std::vector<PsfTap> taps;
  std::vector<PsfTap> changes[3];  // to the values, to differences along x, and to those along y
  PsfTap peak;
  Index reach[2], extent[2];  // along y and x: of all taps from the centre, and across the strong
  float steepest[2];          // the greatest step in the image of an edge of height 1
  float radius;               // RMS
};

struct Light {
  Index at;
  float flux;
};

struct Glare {
  std::vector<Light> lights;
  double before, after, explained;  // the misfit at clipped pixels, and the fall in all of it
};

// `values` are 0 where clipped, below that elsewhere, and NaN where they are not to be used. They
// need a rim of NaN of twice the image's reach and 1. `ground` is about the level without lights.
Glare fit_glare(const Plane<float>& values, float ground, const PointImage&, Index most_lights);

Plane<float> image_of(const std::vector<Light>&, const PointImage&, Index height, Index width);

// The fit draws a small lamp as a few points. This makes it a patch with the same moments.
std::vector<Light> solid(std::vector<Light>, Index width);

// The typical flux per pixel of the things that these points make up.
float surface_brightness(const std::vector<Light>&, const PointImage&, Index width);

}  // namespace lq
