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
  Input<T> pilot;  // if not null, the gains come from its coefficients
  Lattice lattice;
  Input<std::int8_t> matches;  // (lattice row, lattice column, dy dx of each member)
  Input<T> scales;             // (channel, x frequency, member and y frequency)
  const Rule* rule;            // applied to coefficient * scale
  const T* window;             // kPatch weights
  View<T> sums, weights;       // accumulated; a patch's weight goes to its corner only
};

// The diagonal x-step on lines of a spectrum:
//   estimate = scale (conj(K) Y + rho D) / (|K|^2 + rho (outer[line] + inner)^power)
template <class T>
struct Solve {
  Input<T> transfer, data, pull;  // K, Y and D; D may be null
  const T* outer;
  Input<T> inner;  // each value twice
  T power, scale;
  T cutoff;  // the estimate is 0 where |K| is below this
  T rho[kMaxChannels];
  View<T> estimate, blurred;  // blurred = K estimate; may be null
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

enum class Sample { uint8, uint16, float32, float64 };

// A user's pixels: any strides, in bytes. out = matrix (pixels - offsets), or the way back.
struct Pixels {
  char* data;
  Sample sample;
  Index channel_stride, row_stride, column_stride;
  double matrix[kMaxChannels][kMaxChannels], offsets[kMaxChannels];
};

// Lines of complex numbers on each side of a gap; every column is a problem of its own.
template <class T>
struct Gap {
  Input<T> before, after, psf;
  const double* decay;  // the scene's correlation between neighbouring lines, twice per column
  double ridge;         // the noise's power over the scene's
  View<T> out;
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

  // Both return whether every value was finite.
  bool (*read_pixels)(const Pixels&, View<T> out);
  bool (*write_pixels)(Input<T> in, const Pixels&, T* scratch);
};

struct Level {
  const char* name;
  Kernels<float> single;
  Kernels<double> twice;
  // Ranking patches never needs more than float32.
  void (*match)(Input<float> guide, Lattice, Index first_lattice_row, Index end_lattice_row,
                View<std::int8_t> matches) = nullptr;
};

}  // namespace lq
