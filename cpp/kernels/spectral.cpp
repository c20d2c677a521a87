// Pointwise work on spectra.
#include "kernels/table.hpp"
#include "simd/complex.hpp"
#include "simd/math.hpp"

namespace lq::LQ_LEVEL {

namespace {

template <class T, class Raise>
void solve_lines(const Solve<T>& s, Raise raise) {
  using V = Vec<T>;
  const T scale = s.scale, least = s.cutoff * s.cutoff;
  const Index lines = s.estimate.rows;
  for (Index c = 0; c < s.estimate.channels; ++c) {
    for (Index line = 0; line < lines; ++line) {
      const T *transfer = s.transfer.row(c, line), *data = s.data.row(c, line);
      const T *pull = s.pull.data ? s.pull.row(c, line) : nullptr, *inner = s.inner.row(0, line);
      const Index next = min(line + 1, lines - 1);
      const T *next_transfer = s.transfer.row(c, next), *next_data = s.data.row(c, next);
      T* estimate = s.estimate.row(c, line);
      T* blurred = s.blurred.data ? s.blurred.row(c, line) : nullptr;
      const T rho = s.rho[c], outer = s.outer[line];
      for_vectors<T>(s.estimate.width, [=](Index i, auto access) LQ_LAMBDA {
        __builtin_prefetch(next_transfer + i, 0, 2);
        __builtin_prefetch(next_data + i, 0, 2);
        const V k = access.get(transfer + i), power = norm(k);
        V numerator = times<true>(access.get(data + i), k);
        if (pull) numerator += access.get(pull + i) * rho;
        const V denominator = power + raise(access.get(inner + i) + outer) * rho;
        // Where neither the data nor the prior says anything, the least-norm answer is 0.
        const V x = ((power < least) | (denominator < kSmallest<T>))
                        ? V{}
                        : numerator * (scale / denominator);
        access.put(estimate + i, x);
        if (blurred) access.put(blurred + i, times(x, k));
      });
    }
  }
}

template <class T>
void solve(const Solve<T>& s) {
  using V = Vec<T>;
  if (s.power == 1) return solve_lines(s, [](V p) LQ_LAMBDA { return p; });
  solve_lines(s, [power = s.power](V p) LQ_LAMBDA { return p > 0 ? exp2(log2(p) * power) : V{}; });
}

template <class T>
void multiply(Input<T> a, Input<T> transfer, bool conjugated, T scale, View<T> out) {
  const Vec<T> factor = splat(scale, conjugated ? -scale : scale);
  for (Index c = 0; c < out.channels; ++c) {
    for (Index line = 0; line < out.rows; ++line) {
      const T *from = a.row(c, line), *k = transfer.row(c, line);
      T* to = out.row(c, line);
      for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
        access.put(to + i, times(access.get(from + i), access.get(k + i) * factor));
      });
    }
  }
}

}  // namespace

void install_spectral(Level& level) {
  level.single.solve = solve<float>;
  level.single.multiply = multiply<float>;
  level.twice.solve = solve<double>;
  level.twice.multiply = multiply<double>;
}

}  // namespace lq::LQ_LEVEL
