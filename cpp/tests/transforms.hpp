// Stands in for FFTW's plans, with the definition of the DFT.
#pragma once

#include <atomic>

#include "harness.hpp"
#include "passes/transform.hpp"

namespace lq::test {

// Of `length` complex values that lie `stride` apart, in place. Not normalised.
inline void transform_line(Complex* line, Index length, Index stride, bool inverse) {
  std::vector<Complex> turns(length), sums(length);
  for (Index k = 0; k < length; ++k)
    turns[k] = std::polar(1.0, (inverse ? 2 : -2) * kPi * k / length);
  // As plain doubles, since the tests are not optimised.
  const double* turn = reinterpret_cast<double*>(turns.data());
  double* sum = reinterpret_cast<double*>(sums.data());
  for (Index n = 0; n < length; ++n) {
    const double re = line[n * stride].real(), im = line[n * stride].imag();
    for (Index k = 0; k < length && (re != 0 || im != 0); ++k) {
      const double* w = turn + 2 * (k * n % length);
      sum[2 * k] += re * w[0] - im * w[1], sum[2 * k + 1] += re * w[1] + im * w[0];
    }
  }
  for (Index k = 0; k < length; ++k) line[k * stride] = sums[k];
}

// Both ways over `rows` rows, and along each of the `batch` runs of `length` values in a row. Real
// ones are a single run, and have half a spectrum.
template <class T>
class Plans {
 public:
  static Plans real(Index rows, Index length) {
    return {rows, 1, length, 2 * (length / 2 + 1), true};
  }
  static Plans complex(Index rows, Index batch, Index length, Index pitch) {
    return {rows, batch, length, pitch, false};
  }
  Plans(const Plans&) = delete;
  ~Plans() { CHECK(unfit_buffers_.load() == 0); }

  Transforms transforms() const {
    return {{execute<false>, const_cast<Plans*>(this)}, {execute<true>, const_cast<Plans*>(this)}};
  }

 private:
  Plans(Index rows, Index batch, Index length, Index pitch, bool is_real)
      : rows_(rows), width_(batch * length), length_(length), pitch_(pitch), is_real_(is_real) {}

  template <bool Inverse>
  static void execute(void* self, void* in, void* out) {
    static_cast<Plans*>(self)->run(static_cast<T*>(in), static_cast<T*>(out), Inverse);
  }

  void run(const T* in, T* out, bool inverse) {
    unfit_buffers_ += in == out || (std::uintptr_t(in) | std::uintptr_t(out)) % 64 != 0;
    const Index stored = is_real_ ? pitch_ / 2 : width_;
    std::vector<Complex> all(rows_ * width_);
    for (Index r = 0; r < rows_; ++r) {
      for (Index i = 0; i < width_; ++i) {
        const auto at = [&](Index row, Index k) {
          return Complex(in[row * pitch_ + 2 * k], in[row * pitch_ + 2 * k + 1]);
        };
        all[r * width_ + i] = is_real_ && !inverse ? Complex(in[r * width_ + i])
                              : i < stored         ? at(r, i)
                                                   : std::conj(at(modulo(-r, rows_), width_ - i));
      }
    }
    for (Index i = 0; i < rows_ * width_; i += length_)
      transform_line(&all[i], length_, 1, inverse);
    for (Index i = 0; i < width_ && rows_ > 1; ++i) transform_line(&all[i], rows_, width_, inverse);
    for (Index r = 0; r < rows_; ++r) {
      for (Index i = 0; i < width_; ++i) {
        const Complex value = all[r * width_ + i];
        if (is_real_ && inverse) {
          out[r * width_ + i] = T(value.real());
        } else if (i < stored) {
          out[r * pitch_ + 2 * i] = T(value.real()), out[r * pitch_ + 2 * i + 1] = T(value.imag());
        }
      }
    }
  }

  const Index rows_, width_, length_, pitch_;
  const bool is_real_;
  std::atomic<int> unfit_buffers_ = 0;  // FFTW needs them aligned, and apart
};

}  // namespace lq::test
