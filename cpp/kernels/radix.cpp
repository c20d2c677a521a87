// One Cooley-Tukey stage, done while a row is copied to or from its strip.
//
// A transform of length R M becomes R transforms of length M, for which FFTW is two or three times
// as fast. Frequency k1 + R k2 ends up at position k1 M + k2; a convolution does not mind.
#include "kernels/table.hpp"
#include "simd/complex.hpp"

namespace lq::LQ_LEVEL {

namespace {

constexpr double kTwoPi = 6.28318530717958647693;
// Smaller stages are quick to compile, and too short to hide the padding's cost.
constexpr int kLeastPaddedRadix = 5;

// The DFT of length R across vectors, pairing j with R - j so that its constants are real.
template <int R, bool Inverse, class V>
LQ_INLINE void dft(V (&x)[R]) {
  using T = Lane<V>;
  constexpr int pairs = (R - 1) / 2;
  V sums[pairs + 1], differences[pairs + 1];
  LQ_UNROLL
  for (int j = 1; j <= pairs; ++j) {
    sums[j] = x[j] + x[R - j];
    differences[j] = swap_parts(x[j] - x[R - j]);
  }
  const V even = R % 2 ? x[0] : x[0] + x[R / 2], odd = R % 2 ? x[0] : x[0] - x[R / 2];
  LQ_UNROLL
  for (int k = 0; k <= R / 2; ++k) {
    V cosines = k % 2 ? odd : even, sines{};
    LQ_UNROLL
    for (int j = 1; j <= pairs; ++j) {
      const int turn = j * k % R;
      if (4 * turn % R || !(2 * turn % R)) cosines += sums[j] * T(__builtin_cos(kTwoPi * turn / R));
      if (2 * turn % R) sines += differences[j] * T(__builtin_sin(kTwoPi * turn / R));
    }
    if (2 * k % R == 0) {
      x[k] = cosines;
    } else {
      x[Inverse ? R - k : k] = cosines + conjugate(sines);
      x[Inverse ? k : R - k] = cosines - conjugate(sines);
    }
  }
}

// The last `count` values of each part, padded to a vector, so that a stage is compiled only once.
template <class T>
__attribute__((noinline)) void padded_stage(void (*stage)(Input<T>, View<T>, const T*), int radix,
                                            const T* from, T* to, const T* twiddles, Index part,
                                            Index count) {
  constexpr Index lanes = kLanes<T>;
  alignas(64) T values[kMaxRadix * lanes], turns[kMaxRadix * lanes];
  const Part ends{lanes == 4 ? 2 : count};  // one complex number; a known length copies faster
  for (int j = 0; j < radix; ++j) {
    store(values + j * lanes, ends.get(from + j * part));
    if (j) store(turns + j * lanes, ends.get(twiddles + j * part));
  }
  stage({values, 1, 1, radix * lanes, 0, 0}, {values, 1, 1, radix * lanes, 0, 0}, turns);
  for (int j = 0; j < radix; ++j) ends.put(to + j * part, load(values + j * lanes));
}

template <int R, bool Inverse, class T>
void stage(Input<T> in, View<T> out, const T* twiddles) {
  const Index part = in.width / R, whole = part - part % kLanes<T>;
  for (Index c = 0; c < in.channels; ++c) {
    for (Index r = 0; r < in.rows; ++r) {
      const T* from = in.row(c, r);
      T* to = out.row(c, r);
      // The big array is the source going forward and the target coming back.
      const char* ahead = Inverse ? out.beyond(c, r) : in.beyond(c, r);
      const auto step = [=](Index i, auto access) LQ_LAMBDA {
        Vec<T> x[R];
        LQ_UNROLL
        for (int j = 0; j < R; ++j) {
          __builtin_prefetch(ahead + (j * part + i) * sizeof(T), 0, 2);
          x[j] = access.get(from + j * part + i);
          if (Inverse && j) x[j] = times<true>(x[j], access.get(twiddles + j * part + i));
        }
        dft<R, Inverse>(x);
        LQ_UNROLL
        for (int k = 0; k < R; ++k) {
          if (!Inverse && k) x[k] = times(x[k], access.get(twiddles + k * part + i));
          access.put(to + k * part + i, x[k]);
        }
      };
      for (Index i = 0; i < whole; i += kLanes<T>) step(i, Whole{});
      if (whole == part) continue;
      if constexpr (R < kLeastPaddedRadix) {
        step(whole, Part{part - whole});
      } else {
        padded_stage<T>(stage<R, Inverse>, R, from + whole, to + whole, twiddles + whole, part,
                        part - whole);
      }
    }
  }
}

template <class T, bool Inverse, int R = 1>
void any_stage(Input<T> in, View<T> out, int radix, const T* twiddles) {
  if (radix == R) {
    if (R > 1 || in.data != out.data) stage<R, Inverse>(in, out, twiddles);
  } else if constexpr (R < kMaxRadix) {
    any_stage<T, Inverse, R + 1>(in, out, radix, twiddles);
  }
}

}  // namespace

void install_radix(Level& level) {
  level.single.split = any_stage<float, false>;
  level.single.merge = any_stage<float, true>;
  level.twice.split = any_stage<double, false>;
  level.twice.merge = any_stage<double, true>;
}

}  // namespace lq::LQ_LEVEL
