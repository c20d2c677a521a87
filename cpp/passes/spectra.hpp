// What the trained survey measures; reference/_spectra.py is the plain form, and says why.
#pragma once

#include <array>

#include "passes/matrix.hpp"
#include "passes/transform.hpp"
#include "simd/parallel.hpp"

namespace lq {

constexpr Index kBlock = 16, kTile = 128;
constexpr Index kKnotRows = 16, kKnotColumns = 9, kCells = kKnotRows * kKnotColumns;
constexpr Index kFeatures = 24, kFirstGain = 9, kGains = 3;
// The features that hold log powers: mean, typical, in the blur's dips, and of flat and middling
// blocks.
constexpr Index kMean = 0, kTypical = 1, kInDips = 2, kFlat = 6, kMiddling = 7;
constexpr Index kWeakness = 19;  // the log of the first channel's contrast over this one's
constexpr double kKnots[kKnotColumns] = {0, 0.025, 0.055, 0.095, 0.15, 0.22, 0.3, 0.39, 0.5};

// |F|^2 of the forward differences at each cell.
const Matrix& cell_roughness();

struct BlurCells {
  // From |K|^2 on a tile's half spectrum.
  BlurCells(const Matrix& gain, double log_energy, double log_variance);

  Matrix dips, pooled_dips, ripple;
  Matrix mean, typical, least, depth;
  double log_energy, log_variance;
};

// Pieces of a frame, each with a rim of one pixel.
struct Pieces {
  Frame frame;
  const std::int64_t* corners;  // z, y and x of each
  Index count, height, width;   // without the rim
  Transform transform;          // real, of a contiguous square of kBlock or kTile
};

struct Measurement {
  Matrix features;  // (feature, cell)
  double contrast;
};

// The spectra are raised to that of this much white noise: in contrasts, and in the frame's units.
struct Floor {
  double relative = 0, absolute = 0;
};

// For each channel that the frames' matrix makes.
std::vector<Measurement> measure(const Pieces& blocks, const Pieces& tiles, const BlurCells&,
                                 double scarcity, Team&, Floor = {});

}  // namespace lq
