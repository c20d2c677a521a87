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
      const char *next_transfer = s.transfer.beyond(c, line), *next_data = s.data.beyond(c, line);
      T* estimate = s.estimate.row(c, line);
      T* blurred = s.blurred.data ? s.blurred.row(c, line) : nullptr;
      const T rho = s.rho[c], outer = s.outer[line];
      for_vectors<T>(s.estimate.width, [=](Index i, auto access) LQ_LAMBDA {
        __builtin_prefetch(next_transfer + i * sizeof(T), 0, 2);
        __builtin_prefetch(next_data + i * sizeof(T), 0, 2);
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
void solve_trusting(const Solve<T>& s) {
  using V = Vec<T>;
  const T scale = s.scale;
  for (Index line = 0; line < s.estimate.rows; ++line) {
    const T *transfer = s.transfer.row(0, line), *data = s.data.row(0, line);
    const char *next_transfer = s.transfer.beyond(0, line), *next_data = s.data.beyond(0, line);
    const T* pull = s.pull.data ? s.pull.row(0, line) : nullptr;
    T* estimate = s.estimate.row(0, line);
    T* blurred = s.blurred.data ? s.blurred.row(0, line) : nullptr;
    const Index knot = min(Index(s.outer[line]), s.doubt.rows - 2);
    const T along = s.outer[line] - T(knot), axial = s.axial ? s.axial[line] : 0;
    const T *doubts = s.doubt.row(0, knot), *penalties = s.inner.row(0, knot);
    const Index next_doubt = s.doubt.row_stride, next_penalty = s.inner.row_stride;
    for_vectors<T>(s.estimate.width, [=](Index i, auto access) LQ_LAMBDA {
      __builtin_prefetch(next_transfer + i * sizeof(T), 0, 2);
      __builtin_prefetch(next_data + i * sizeof(T), 0, 2);
      const auto between = [=](const T* roots, Index next) LQ_LAMBDA {
        const V root = access.get(roots + i) * (1 - along) + access.get(roots + next + i) * along;
        return root * root;
      };
      const V k = access.get(transfer + i), y = access.get(data + i);
      const V m = between(doubts, next_doubt), penalty = between(penalties, next_penalty) + axial;
      V numerator = times<true>(y, k) + m * y;
      if (pull) numerator += access.get(pull + i) * penalty;
      const V x = numerator * (scale / max(norm(k) + m + penalty, splat(kSmallest<T>)));
      access.put(estimate + i, x);
      if (blurred) access.put(blurred + i, times(x, k));
    });
  }
}

template <class T>
void solve(const Solve<T>& s) {
  using V = Vec<T>;
  if (s.doubt.data) return solve_trusting(s);
  if (s.power == 1) return solve_lines(s, [](V p) LQ_LAMBDA { return p; });
  solve_lines(s, [power = s.power](V p) LQ_LAMBDA { return p > 0 ? exp2(log2(p) * power) : V{}; });
}

template <class T>
void multiply(Input<T> a, Input<T> transfer, bool conjugated, T scale, View<T> out) {
  const Vec<T> factor = splat(scale, conjugated ? -scale : scale);
  for (Index c = 0; c < out.channels; ++c) {
    for (Index line = 0; line < out.rows; ++line) {
      const T *from = a.row(c, line), *k = transfer.row(c, line);
      const char* next = transfer.beyond(c, line);
      T* to = out.row(c, line);
      for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
        __builtin_prefetch(next + i * sizeof(T), 0, 2);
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
