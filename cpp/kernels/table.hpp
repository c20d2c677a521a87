// Every kernel, as one table of functions for each precision and SIMD level.
//
// Kernels trust their arguments; the bindings check them. Arrays are periodic. A kernel that takes
// `first` writes rows first, first + 1, ... of its result into the rows of `out`.
#pragma once

#include <cstdint>

#include "kernels/rule.hpp"
#include "kernels/view.hpp"

namespace lq {

// What decides the gain of a difference: its own size, the whole gradient's, or its own and that
// of the parallel differences beside it, which share its edge.
enum class Grouping { separate, isotropic, edgewise };

template <class T>
struct GradientStep {
  Input<T> x;
  Index height;
  T axis_weights[3];                // z, y, x; 0 leaves an axis out
  T channel_weights[kMaxChannels];  // of the squares in the energy that the channels share
  Grouping grouping;
  const Rule* rule;
};

LQ_SHARED Index gradient_scratch(Index channels, Index width) {
  return (3 * channels + 1) * scratch_pitch(width);
}

// Adds weight * x[z + dz, y + dy, x + dx] to the response of a filter.
struct Tap {
  Index filter, dz, dy, dx;
  double weight;
};

template <class T>
struct FilterStep {
  Input<T> x;  // one channel
  Index height;
  const Tap* taps;
  Index tap_count, filters;
  bool isotropic;
  const Rule* rule;
  // Bregman variables, a channel for each filter; null data for none. Neighbouring strips read
  // each other's rows, so the update goes to a second array.
  Input<T> dual;
  View<T> next_dual;
  T dual_step;
};

LQ_SHARED Index filter_scratch(Index filters, Index width) {
  return (2 * filters + 2) * scratch_pitch(width);
}

constexpr int kPatch = 8;
constexpr int kHalfBandTaps = 4;
constexpr double kHalfBand[kHalfBandTaps] = {0.3094, -0.0818, 0.0296, -0.0072};  // lags 1 to 7

constexpr int kMaxGroup = 32;
constexpr int kSearchWidth = 32, kSearchHeight = 25;

// Where the reference patches lie: every `step` pixels from -shift, pushed inside the grid.
struct Lattice {
  Index step, shift;

  LQ_SHARED Index count(Index length) const {
    return (length - kPatch + shift + step - 1) / step + 1;
  }
  LQ_SHARED static Index inside(Index corner, Index length) {
    return corner < 0 ? 0 : corner > length - kPatch ? length - kPatch : corner;
  }
  LQ_SHARED Index corner(Index i, Index length) const { return inside(i * step - shift, length); }
};

template <class T>
struct PatchStep {
  Input<T> x;
  Lattice lattice;
  Input<std::int8_t> matches;  // (lattice row, lattice column, dy dx of each member)
  Input<T> scales;             // (channel, x frequency, member and y frequency)
  const Rule* rule;            // applied to coefficient * scale
  const T* window;             // kPatch weights
  View<T> sums, weights;       // accumulated; a patch's weight goes to its corner only
};

constexpr int kHiddenFeatures = 24;

// One stage of "photograph", with stride 2, or of "best", with stride 3 and hidden features.
struct TrainedStep {
  // Matrices are (output, input). A channel's scales are folded into its two.
  struct Channel {
    const float *analysis, *synthesis, *bias, *hidden_bias;
  };

  Index height, shift;
  bool hidden;
  Channel channels[kMaxChannels];
  const float *down, *guide;
  const float *around, *up, *own, *carry;  // only with hidden features
  // (channel, row of patches, feature and patch), from the last stage and for the next; or null.
  Input<float> before;
  View<float> state;
};

// Of counted light: base + gain max(level - ground, 0), in units of the mean variance.
template <class T>
struct Variance {
  Input<T> level;
  T base, gain, ground;
};

// What surrounds a trained step on counted light; reference/_counted.py is its plain form.
template <class T>
struct CountStage {
  Variance<T> variance;  // its level is K x
  T floor, cut, dual, reflection, caution, relaxation, data_dual, smoothing, edge;
  T ceiling;  // from here up, a measurement is only a lower bound
};

constexpr Index kPatchRun = 48;  // the most patches that a level takes at once

LQ_SHARED Index patch_count(Index length, Index stride) { return length / stride + 2; }
LQ_SHARED Index patch_pitch(Index width, Index stride) {
  return (((patch_count(width, stride) + kPatchRun - 1) / kPatchRun * (kPatchRun / 16) + 1) | 1) *
         16;
}
LQ_SHARED Index trained_rows(Index stride, Index hidden) {
  return (hidden ? 3 + 12 : 2 + 4) * stride * stride + 3 * hidden;
}
LQ_SHARED Index trained_scratch(const TrainedStep& step, Index channels, Index width) {
  const Index stride = step.hidden ? 3 : 2;
  return (stride + channels * trained_rows(stride, step.hidden * kHiddenFeatures)) *
             patch_pitch(width, stride) +
         16;
}

constexpr double kLeastCount = 1e-6;

// x = ahead (seen + correction) / seen, but smoothed; and next = x + momentum (x - the last x).
template <class T>
struct CountStep {
  Input<T> ahead, correction;  // where the step starts, and K' of the misfit there
  Input<T> seen;               // K' of the measured pixels
  View<T> x, next;
  Index height;
  T smoothing[3];  // along z, y and x
  T edge;          // a difference of roots beyond this is smoothed less
  T momentum;
};

// The diagonal x-step on lines of a spectrum:
//   estimate = scale (conj(K) Y + rho D) / (|K|^2 + rho (outer[line] + inner)^power)
// With a doubt m it is, for one channel,
//   estimate = scale ((conj(K) + m) Y + P D) / (|K|^2 + m + P),
// where the roots of m and P lie between two rows of `doubt` and of `inner`, at outer[line].
template <class T>
struct Solve {
  Input<T> transfer, data, pull;  // K, Y and D; D may be null
  const T* outer;
  Input<T> inner;  // each value twice
  T power, scale;
  T cutoff;  // the estimate is 0 where |K| is below this
  T rho[kMaxChannels];
  View<T> estimate, blurred;  // blurred = K estimate; may be null
  Input<T> doubt = {};
  const T* axial = nullptr;  // with a doubt: for each line, what is added to P
};

// The image that the next x-step should fit: the measurement, less what is not Gaussian noise.
template <class T>
struct DataStep {
  Input<T> measured;  // NaN where nothing was measured
  Input<T> blurred;
  const Rule* outliers;      // may be null
  T ceilings[kMaxChannels];  // from here up, a measurement is only a lower bound
  View<T> dual;              // may be null
  T dual_step;
};

enum class Sample { uint8, uint16, int16, float32, float64 };

// A user's pixels: any strides, in bytes. out = matrix (pixels - offsets), or the way back.
struct Pixels {
  char* data;
  Sample sample;
  Index channel_stride, row_stride, column_stride;
  double matrix[kMaxChannels][kMaxChannels], offsets[kMaxChannels];
};

// A whole frame of them.
struct Frame {
  Pixels pixels;
  Index channels, depth, height, width, plane_stride;

  LQ_SHARED Pixels from(Index z, Index y, Index x) const {
    Pixels moved = pixels;
    moved.data += z * plane_stride + y * pixels.row_stride + x * pixels.column_stride;
    return moved;
  }
};

// Lines of complex numbers on each side of a gap; every column is a problem of its own.
template <class T>
struct Gap {
  Input<T> before, after, psf;
  const double* decay;  // the scene's correlation between neighbouring lines, twice per column
  double ridge;         // the noise's power over the scene's
  View<T> out;
  const double* fade;  // for each row of `out`, the share of the prediction from `after`
};

// In 64-byte vectors.
LQ_SHARED Index gap_scratch(Index order, Index psf_rows, Index gap_rows) {
  return 5 * order + 4 * psf_rows + 2 * gap_rows + 8;
}

constexpr int kMaxRadix = 13;
constexpr int kNeighbours = 8;

template <class T>
struct Kernels {
  void (*threshold)(const Rule&, const T* values, T* out, Index count);

  // F' threshold(F x)
  void (*gradient_step)(const GradientStep<T>&, Index first, View<T> out, T* scratch);
  void (*filter_step)(const FilterStep<T>&, Index first, View<T> out, T* scratch);
  void (*patch_step)(const PatchStep<T>&, Index first_lattice_row, Index end_lattice_row);
  void (*patch_average)(Input<T> sums, Input<T> weights, const T* window, Index first, View<T> out,
                        T* scratch);
  // Row r of the image is row r - origin of x. If `resumed`, the last call ended at `first`.
  // Without hidden features, the thresholds follow the variance, if that has a level.
  void (*trained_step)(const TrainedStep&, const Variance<T>&, Input<T> x, Index origin,
                       Index first, bool resumed, View<T> out, float* scratch);
  // These three take the same rows of every array. A `carried` with null data counts as 0.
  // What the next solve should fit; `measured` is NaN where nothing was.
  void (*count_data)(const CountStage<T>&, Input<T> measured, Input<T> carried, View<T> dual,
                     View<T> out);
  // x + carried, less the faint part of x's bend between the planes before and after it.
  void (*count_sum)(const CountStage<T>&, Input<T> x, Input<T> before, Input<T> after,
                    Input<T> carried, View<T> out);
  // Holds z, which is v denoised, above the floor, and turns it into the next solve's pull.
  void (*count_pull)(const CountStage<T>&, Input<T> v, View<T> dual, View<T> z);
  // counts / (blurred + floor) - 1, and 0 where the counts are NaN. Negated counts are lower
  // bounds.
  void (*count_misfit)(Input<T> counts, Input<T> blurred, Input<T> floor, View<T> out);
  // `out` gets `next` too. The scratch is three rows.
  void (*count_step)(const CountStep<T>&, Index first, View<T> out, T* scratch);

  // The first stage of a complex FFT of each row, which leaves `radix` short ones to FFTW; and
  // the last stage of the inverse. Both may work in place.
  void (*split)(Input<T> in, View<T> out, int radix, const T* twiddles);
  void (*merge)(Input<T> in, View<T> out, int radix, const T* twiddles);
  // Transposes transformed rows into columns, and back. With twiddles, the rows are real ones
  // that were transformed as complex ones of half the length, and are untangled on the way.
  void (*scatter)(Input<T> rows, View<T> columns, int radix, const T* twiddles);
  void (*gather)(Input<T> columns, View<T> rows, int radix, const T* twiddles);
  void (*solve)(const Solve<T>&);
  void (*multiply)(Input<T> a, Input<T> transfer, bool conjugate, T scale, View<T> out);
  void (*extrapolate)(const Gap<T>&, void* scratch);

  void (*data_step)(const DataStep<T>&, View<T> out);
  void (*combine)(const Input<T>* terms, const T* weights, int count, View<T> out);
  // a / max(b, floor), and max(a b, floor)
  void (*quotient)(Input<T> a, Input<T> b, T floor, View<T> out);
  void (*product)(Input<T> a, Input<T> b, T floor, View<T> out);
  // x / max(1 + sum of weight d exp(-d^2 / (2 sigma^2)), 1/2), with d = x - x at the tap
  void (*bilateral)(Input<T> x, Index height, const Tap* taps, Index tap_count, T sigma,
                    Index first, View<T> out);
  // With the neighbours sorted into s0..s7: max(x - s6, s1 - x) - slack (s5 - s2). `crowded` takes
  // s5 and s2 for s6 and s1, so that two neighbours may be spikes too.
  void (*prominence)(Input<T> x, const Input<T>* neighbours, bool crowded, T slack, View<T> out);

  // The half-band filter's odd taps, over eight lines. With a `centre` line that is the whole
  // filter; with none, it is doubled, and gives the line that lies between the middle two.
  void (*between)(const T* const* lines, const T* centre, T* out, Index width);

  void (*read_pixels)(const Pixels&, View<T> out);
  // Returns whether every value was finite.
  bool (*write_pixels)(Input<T> in, const Pixels&, T* scratch);
};

enum class Function { log, exp, silu };

struct Level {
  const char* name;
  Kernels<float> single;
  Kernels<double> twice;
  // Ranking patches never needs more than float32.
  void (*match)(Input<float> guide, Lattice, Index first_lattice_row, Index end_lattice_row,
                View<std::int8_t> matches) = nullptr;

  // Of one row of one channel, as stored. Both are NaN if any value is.
  void (*extremes)(const Pixels&, Index width, double& low, double& high) = nullptr;
  // marks[i] |= the pixel is `level`
  void (*mark_equal)(const Pixels&, Index width, double level, std::uint8_t* marks) = nullptr;

  // The rows of b are read in whole vectors, so up to 15 values past its end.
  void (*matrix_product)(Input<float> a, Input<float> b, View<float> out) = nullptr;
  void (*apply)(Function, float* values, Index count) = nullptr;
  // The Laplacian of a piece, without its rim, times a separable window.
  void (*curvature)(Input<float> piece, const float* down, const float* across,
                    View<float> out) = nullptr;
};

}  // namespace lq
