// The border's predictor against its normal equations, solved densely.
#include "harness.hpp"

namespace lq::test {

namespace {

using Line = std::vector<Complex>;

// Gauss-Jordan on [A | b]. A is positive definite, so it needs no pivoting.
Line solved(std::vector<Line> system) {
  const size_t n = system.size();
  for (size_t pivot = 0; pivot < n; ++pivot) {
    for (size_t r = 0; r < n; ++r) {
      const Complex factor = r == pivot ? 0 : system[r][pivot] / system[pivot][pivot];
      for (size_t k = 0; k <= n; ++k) system[r][k] -= factor * system[pivot][k];
    }
  }
  Line x;
  for (size_t r = 0; r < n; ++r) x.push_back(system[r][n] / system[r][r]);
  return x;
}

// The next `count` values of a signal whose E y[n + d] conj y[n] is covariance(d).
Line continued(Line signal, Index count, const std::function<Complex(Index)>& covariance) {
  const Index order = signal.size();
  std::vector<Line> system(order);
  for (Index m = 0; m < order; ++m) {
    for (Index j = 0; j < order; ++j) system[m].push_back(covariance(m - j));
    system[m].push_back(covariance(m + 1));
  }
  const Line predictor = solved(system);
  Complex mean = 0;
  double power = 0;
  for (const Complex value : signal)
    mean += value / double(order), power += std::norm(value) / order;
  const double steady = std::norm(mean);
  const Complex band = order < 5 ? 0 : mean * steady / (steady + 100 * (power - steady));
  for (Index n = order; n < order + count; ++n) {
    Complex next = band;
    for (Index j = 0; j < order; ++j) next += predictor[j] * (signal[n - 1 - j] - band);
    signal.push_back(next);
  }
  return {signal.begin() + order, signal.end()};
}

template <class T>
Line filled_gap(const Gap<T>& gap, Index column) {
  const auto line = [=](Input<T> from) {
    Line values;
    for (Index r = 0; r < from.rows; ++r) {
      values.emplace_back(from.row(0, r)[2 * column], from.row(0, r)[2 * column + 1]);
    }
    return values;
  };
  const Line psf = line(gap.psf), after = line(gap.after);
  const double decay = gap.decay[2 * column];
  const auto covariance = [&](Index d) {
    Complex total = d == 0 ? gap.ridge : 0;
    for (Index j = 0; j < gap.psf.rows; ++j) {
      for (Index k = 0; k < gap.psf.rows; ++k) {
        const double scene =
            (std::pow(decay, std::abs(d - j + k)) + 1) * decay / (1 - decay * decay);
        total += psf[j] * std::conj(psf[k]) * scene;
      }
    }
    return total;
  };
  const Index count = gap.out.rows;
  Line blend = continued(line(gap.before), count, covariance);
  const Line backward =
      continued({after.rbegin(), after.rend()}, count, [&](Index d) { return covariance(-d); });
  for (Index n = 0; n < count; ++n) {
    blend[n] += gap.fade[n] * (backward[count - 1 - n] - blend[n]);
  }
  return blend;
}

}  // namespace

IN_BOTH_PRECISIONS("extrapolate fades between the best linear predictions from the two sides") {
  struct Size {
    Index order, taps, gap, columns;
  };
  for (const Size size : {Size{1, 1, 1, 1}, {5, 5, 8, 7}, {2, 7, 3, 4}, {8, 3, 11, 9}}) {
    INFO("order ", size.order, ", taps ", size.taps);
    const Index width = 2 * size.columns;
    const Planes<T> before(1, size.order, width, random_values(1));
    const Planes<T> after(1, size.order, width, random_values(2));
    const Planes<T> psf(1, size.taps, width, random_values(3));
    const Planes<double> decay(1, 1, width,
                               [](Index, Index, Index i) { return 0.95 - i / 2 * 0.1; });
    const Planes<double> fade(1, 1, size.gap, random_values(4, 0, 1));
    on_every_level([&](const Level& level) {
      const Planes<T> out(1, size.gap, width);
      const Gap<T> gap{before.view, after.view, psf.view,      decay.view.data,
                       0.01,        out.view,   fade.view.data};
      // This scratch must be aligned: the array starts one value past a cache line.
      const auto scratch = scratch_of<double>(7 + 8 * gap_scratch(size.order, size.taps, size.gap));
      kernels<T>(level).extrapolate(gap, scratch.view.data + 7);
      std::vector<Line> expected;
      for (Index k = 0; k < size.columns; ++k) expected.push_back(filled_gap(gap, k));
      check_close(out, interleaved([&](Index, Index n, Index k) { return expected[k][n]; }));
    });
  }
}

}  // namespace lq::test
