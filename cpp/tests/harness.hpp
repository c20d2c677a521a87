// Guarded, unaligned arrays, and the loop over the levels that this CPU runs.
#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <new>
#include <random>
#include <string>
#include <vector>

#include "simd/dispatch.hpp"

#ifdef LQ_ASAN
#include <sanitizer/asan_interface.h>
#endif

#define IN_BOTH_PRECISIONS(name) TEST_CASE_TEMPLATE(name, T, float, double)

namespace lq::test {

using Complex = std::complex<double>;
using Formula = std::function<double(Index channel, Index row, Index column)>;

constexpr double kPi = 3.14159265358979323846;

constexpr std::align_val_t kAlignment{64};

// Shorter than any vector, and around one and several of each width.
constexpr Index kWidths[] = {1, 2, 3, 7, 8, 15, 16, 17, 33, 53};

// For values of about 1.
template <class T>
constexpr double kTolerance = sizeof(T) == 4 ? 1e-5 : 1e-12;

// It selects each level too, for the passes. The last one is the default.
inline void on_every_level(const std::function<void(const Level&)>& body) {
  for (const Level& level : available_levels()) {
    select_level(level.name);
    INFO("level ", std::string(level.name));
    body(level);
  }
}

// The same numbers on every platform, each exact in float32.
inline Formula random_values(unsigned seed, double low = -1, double high = 1) {
  return [=, engine = std::mt19937(seed)](Index, Index, Index) mutable {
    return double(float(low + (high - low) * (engine() / 4294967296.0)));
  };
}

// Rows with guard values between and around them. A write to a guard fails the test. Guards and
// unset values are NaN, so a read spoils the result; under ASan even an unused read is caught.
template <class T>
class Planes {
 public:
  Planes(Index channels, Index rows, Index width, const Formula& fill = nullptr, Index gap = 19,
         Index rim = kRim)
      : bytes_((channels * rows * (width + gap) + 2 * rim) * sizeof(T)),
        memory_(static_cast<unsigned char*>(operator new(bytes_, kAlignment))),
        view{reinterpret_cast<T*>(memory_) + rim,
             channels,
             rows,
             width,
             rows * (width + gap),
             width + gap} {
    std::memset(memory_, kGuard, bytes_);
#ifdef LQ_ASAN
    __asan_poison_memory_region(memory_, bytes_);
    for (Index r = 0; r < channels * rows; ++r) {
      __asan_unpoison_memory_region(view.row(0, r), width * sizeof(T));
    }
#endif
    if (fill) each([&](Index c, Index r, Index i) { (*this)(c, r, i) = T(fill(c, r, i)); });
  }

  Planes(const Planes&) = delete;

  ~Planes() {
    for (Index r = 0; r < view.channels * view.rows; ++r) {
      std::memset(view.row(0, r), kGuard, view.width * sizeof(T));
    }
    const Index overwritten_guard_bytes = bytes_ - std::count(memory_, memory_ + bytes_, kGuard);
    CHECK(overwritten_guard_bytes == 0);
    operator delete(memory_, kAlignment);
  }

  T& operator()(Index c, Index r, Index i) const { return view.row(c, r)[i]; }
  Complex complex(Index c, Index r, Index k) const {
    return {double((*this)(c, r, 2 * k)), double((*this)(c, r, 2 * k + 1))};
  }
  Formula values() const {
    return [this](Index c, Index r, Index i) { return double((*this)(c, r, i)); };
  }

  void each(const std::function<void(Index, Index, Index)>& body) const {
    for (Index c = 0; c < view.channels; ++c) {
      for (Index r = 0; r < view.rows; ++r) {
        for (Index i = 0; i < view.width; ++i) body(c, r, i);
      }
    }
  }

  View<T> strip(Index first, Index rows) const {
    return {view.row(0, first), view.channels,       rows,
            view.width,         view.channel_stride, view.row_stride};
  }

 private:
  static constexpr unsigned char kGuard = 0xff;
  static constexpr Index kRim = 33;  // odd, so that the first row is not aligned
  const Index bytes_;
  unsigned char* const memory_;

 public:
  const View<T> view;
};

template <class T>
Planes<T> scratch_of(Index values) {
  return Planes<T>(1, 1, values);
}

// On cache lines, and an odd number of them apart, as spectra are.
template <class T>
Planes<T> aligned_planes(Index channels, Index rows, Index width, const Formula& fill = nullptr) {
  constexpr Index line = 64 / sizeof(T);
  const Index pitch = ((width + line - 1) / line | 1) * line;
  return Planes<T>(channels, rows, width, fill, pitch - width, line);
}

// As a user's pixels, with no mixing. The rows are those of `depth` planes.
template <class S>
Frame frame_of(const Planes<S>& planes, Sample sample, Index depth = 1) {
  constexpr Index size = sizeof(S);
  const View<S> v = planes.view;
  const Index height = v.rows / depth;
  Pixels pixels{reinterpret_cast<char*>(v.data),
                sample,
                v.channel_stride * size,
                v.row_stride * size,
                size,
                {},
                {}};
  for (Index c = 0; c < v.channels; ++c) pixels.matrix[c][c] = 1;
  return {pixels, v.channels, depth, height, v.width, height * pixels.row_stride};
}

template <class T>
void check_close(const Planes<T>& got, const Formula& expected, double tolerance = kTolerance<T>) {
  bool reported = false;
  got.each([&](Index c, Index r, Index i) {
    const double value = got(c, r, i), wanted = expected(c, r, i);
    if (reported || std::abs(value - wanted) <= tolerance * (1 + std::abs(wanted))) return;
    reported = true;
    FAIL_CHECK("at (", c, ", ", r, ", ", i, "): ", value, " is off by ", value - wanted);
  });
}

// Complex numbers as the kernels store them: two values each.
inline Formula interleaved(const std::function<Complex(Index, Index, Index)>& number) {
  return [=](Index c, Index r, Index i) {
    return i % 2 ? number(c, r, i / 2).imag() : number(c, r, i / 2).real();
  };
}

inline double soft_gain(double magnitude, double weight) {
  return magnitude > weight ? 1 - weight / magnitude : 0;
}

inline Rule soft_rule(double weight) {
  static const LqCurve curve(1);
  return lq_rule(curve, weight);
}

inline Index modulo(Index i, Index n) { return (i % n + n) % n; }

// A periodic volume whose planes follow one another as rows.
struct Grid {
  Index depth, height, width;

  Index rows() const { return depth * height; }
  double at(const Formula& f, Index c, Index r, Index i, Index dz, Index dy, Index dx) const {
    return f(c, modulo(r / height + dz, depth) * height + modulo(r % height + dy, height),
             modulo(i + dx, width));
  }
};

}  // namespace lq::test
