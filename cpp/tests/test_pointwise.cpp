// The data step, and the arithmetic of the classic iterations.
#include "harness.hpp"

namespace lq::test {

IN_BOTH_PRECISIONS("data_step takes holes, outliers and clipping out of the measurement") {
  const Rule rule = soft_rule(0.3);
  for (Index width : kWidths) {
    for (const auto& variant : {std::pair{false, 0.0}, {true, 0.0}, {false, 1.0}, {true, 0.5}}) {
      const bool robust = variant.first;
      const double step = variant.second;
      INFO("width ", width, ", outliers ", robust, ", dual step ", step);
      const Planes<T> y(2, 3, width, random_values(1)), kx(2, 3, width, random_values(2));
      const Planes<T> carried(2, 3, width, random_values(3, -step, step));
      y(0, 1, width / 2) = y(1, 2, width - 1) = T(NAN);
      y(0, 0, 0) = 0.25, kx(0, 0, 0) = 3;  // exactly at the ceiling
      const Formula excess = [&](Index c, Index r, Index i) {
        const double residual = double(kx(c, r, i)) + carried(c, r, i) - y(c, r, i);
        if (c == 0 && y(c, r, i) >= 0.25 && residual > 0) return residual;
        return robust ? residual * soft_gain(std::abs(residual), 0.3) : 0;
      };
      const Formula next = [&](Index c, Index r, Index i) {
        const double noise = double(kx(c, r, i)) - y(c, r, i) - excess(c, r, i);
        return std::isnan(y(c, r, i)) ? 0 : carried(c, r, i) + step * noise;
      };
      on_every_level([&](const Level& level) {
        const Planes<T> out(2, 3, width), dual(2, 3, width, carried.values());
        kernels<T>(level).data_step({y.view,
                                     kx.view,
                                     robust ? &rule : nullptr,
                                     {0.25, T(INFINITY)},
                                     step ? dual.view : View<T>{},
                                     T(step)},
                                    out.view);
        check_close(dual, next);
        check_close(out, [&](Index c, Index r, Index i) {
          return std::isnan(y(c, r, i)) ? kx(c, r, i)
                                        : y(c, r, i) + excess(c, r, i) - next(c, r, i);
        });
      });
    }
  }
}

IN_BOTH_PRECISIONS("combine, quotient and product") {
  for (Index width : kWidths) {
    CAPTURE(width);
    const Planes<T> a(2, 3, width, random_values(4)), b(2, 3, width, random_values(5));
    on_every_level([&](const Level& level) {
      const Planes<T> out(2, 3, width, a.values());
      const Input<T> terms[] = {out.view, b.view, {b.view.data, 2, 3, width, 0, 0}};
      const T weights[] = {2, -0.5, 3};
      kernels<T>(level).combine(terms, weights, 3, out.view);
      check_close(out, [&](Index c, Index r, Index i) {
        return 2.0 * a(c, r, i) - 0.5 * b(c, r, i) + 3.0 * b(0, 0, i);
      });
      kernels<T>(level).quotient(a.view, b.view, 0.125, out.view);
      check_close(out, [&](Index c, Index r, Index i) {
        return a(c, r, i) / std::max<double>(b(c, r, i), 0.125);
      });
      kernels<T>(level).product(a.view, b.view, 0.125, out.view);
      check_close(out, [&](Index c, Index r, Index i) {
        return std::max(double(a(c, r, i)) * b(c, r, i), 0.125);
      });
    });
  }
}

IN_BOTH_PRECISIONS("prominence compares each pixel with its sorted neighbours") {
  for (Index width : kWidths) {
    for (const bool crowded : {false, true}) {
      INFO("width ", width, ", crowded ", crowded);
      const Planes<T> x(2, 3, width, random_values(6));
      const Planes<T> around(2, 3 * kNeighbours, width, random_values(7));
      Input<T> neighbours[kNeighbours];
      for (int k = 0; k < kNeighbours; ++k) neighbours[k] = around.strip(3 * k, 3);
      on_every_level([&](const Level& level) {
        const Planes<T> out(2, 3, width);
        kernels<T>(level).prominence(x.view, neighbours, crowded, 0.25, out.view);
        check_close(out, [&](Index c, Index r, Index i) {
          std::vector<double> s;
          for (const Input<T>& neighbour : neighbours) s.push_back(neighbour.row(c, r)[i]);
          std::sort(s.begin(), s.end());
          const double above = x(c, r, i) - s[6 - crowded], below = s[1 + crowded] - x(c, r, i);
          return std::max(above, below) - 0.25 * (s[5] - s[2]);
        });
      });
    }
  }
}

}  // namespace lq::test
