// Counted light: the ground that it stands on, how its noise grows, and how point-like it is.
#pragma once

#include <optional>

#include "passes/crops.hpp"

namespace lq {

// _survey/light.py says what each is.
struct CountedLight {
  double ground, base, gain, haze, median, mean, bright, growth, certainty, whiteness, pointness;
  bool has_stars;
  double softness;
  bool is_clipped;
  double ground_whiteness;
};

// `crops` hold values from 0 to 1, and NaN where there are none. Nothing if there are too few.
std::optional<CountedLight> measure_light(Crops crops, const Crops& psf, int ndim);

}  // namespace lq
