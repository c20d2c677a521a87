// The steps of the priors on small filters, and the bilateral divisor, pixel by pixel.
#include "harness.hpp"

namespace lq::test {

namespace {

constexpr double kWeight = 0.4;
constexpr Grid kGrids[] = {{1, 1, 1},  {1, 1, 53}, {1, 5, 1},  {1, 2, 2}, {1, 7, 7}, {1, 4, 16},
                           {1, 5, 17}, {1, 4, 33}, {3, 4, 15}, {2, 1, 8}, {4, 3, 3}};

// Two filters that reach further than the smallest grids are long.
constexpr Tap kTaps[] = {{0, 0, 0, 0, -1},   {0, 0, 0, 1, 0.7},   {0, 1, -2, 0, 0.4},
                         {1, 0, 1, -3, 0.5}, {1, -1, 0, 2, -0.8}, {1, 0, 2, 0, 0.3}};
constexpr Index kTapCount = 6, kFilters = 2;

// Strips of three rows, so that some start in the middle of a plane and some cross into the next.
template <class T>
void in_strips(const Planes<T>& out, const std::function<void(Index, View<T>)>& body) {
  for (Index first = 0; first < out.view.rows; first += 3) {
    body(first, out.strip(first, std::min<Index>(3, out.view.rows - first)));
  }
}

template <class T>
Formula gradient_oracle(const GradientStep<T>& step, Grid grid, const Formula& x) {
  const auto difference = [=](int axis) -> Formula {
    return [=](Index c, Index r, Index i) {
      return step.axis_weights[axis] *
             (grid.at(x, c, r, i, axis == 0, axis == 1, axis == 2) - x(c, r, i));
    };
  };
  const std::vector<Formula> d = {difference(0), difference(1), difference(2)};
  const auto energy = [=](int axis, Index c, Index r, Index i) {
    const auto square = [&](int a, Index side) {
      return std::pow(grid.at(d[a], c, r, i, 0, a == 2 ? side : 0, a == 2 ? 0 : side), 2);
    };
    if (step.grouping == Grouping::separate) return square(axis, 0);
    if (step.grouping == Grouping::isotropic) return square(0, 0) + square(1, 0) + square(2, 0);
    return (square(axis, -1) + 2 * square(axis, 0) + square(axis, 1)) / 4;
  };
  return [=](Index c, Index r, Index i) {
    double total = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const Formula flux = [&](Index, Index row, Index column) {
        double shared = 0;
        for (Index k = 0; k < step.x.channels; ++k) {
          shared += step.channel_weights[k] * energy(axis, k, row, column);
        }
        return d[axis](c, row, column) * soft_gain(std::sqrt(shared), kWeight);
      };
      const double before = grid.at(flux, c, r, i, -(axis == 0), -(axis == 1), -(axis == 2));
      total += step.axis_weights[axis] * (before - flux(c, r, i));
    }
    return total;
  };
}

Formula responses(Grid grid, const Formula& x) {
  return [=](Index filter, Index r, Index i) {
    double total = 0;
    for (const Tap& t : kTaps) {
      if (t.filter == filter) total += t.weight * grid.at(x, 0, r, i, t.dz, t.dy, t.dx);
    }
    return total;
  };
}

template <class T>
void run_filters(const Level& level, const FilterStep<T>& step, const Planes<T>& out) {
  in_strips<T>(out, [&](Index first, View<T> strip) {
    const auto scratch = scratch_of<T>(filter_scratch(kFilters, strip.width));
    kernels<T>(level).filter_step(step, first, strip, scratch.view.data);
  });
}

}  // namespace

IN_BOTH_PRECISIONS("gradient_step is F' threshold(F x)") {
  const Rule rule = soft_rule(kWeight);
  for (const Grid& grid : kGrids) {
    for (Index channels : {1, 3}) {
      for (Grouping grouping : {Grouping::separate, Grouping::isotropic, Grouping::edgewise}) {
        INFO(channels, " of ", grid.depth, "x", grid.height, "x", grid.width, ", ", int(grouping));
        const Planes<T> x(channels, grid.rows(), grid.width, random_values(2));
        const GradientStep<T> step{x.view,      grid.height, {T(grid.depth > 1 ? 0.5 : 0), 0.75, 1},
                                   {1, 0.5, 2}, grouping,    &rule};
        const Planes<double> expected(channels, grid.rows(), grid.width,
                                      gradient_oracle(step, grid, x.values()));
        on_every_level([&](const Level& level) {
          const Planes<T> out(channels, grid.rows(), grid.width);
          in_strips<T>(out, [&](Index first, View<T> strip) {
            const auto scratch = scratch_of<T>(gradient_scratch(channels, grid.width));
            kernels<T>(level).gradient_step(step, first, strip, scratch.view.data);
          });
          check_close(out, expected.values());
        });
      }
    }
  }
}

IN_BOTH_PRECISIONS("filter_step is F' (w - b), with w = threshold(F x + b)") {
  const Rule rule = soft_rule(kWeight);
  for (const Grid& grid : kGrids) {
    for (const auto& variant : {std::pair{false, 0.0}, {true, 0.0}, {false, 1.0}, {true, 0.5}}) {
      const bool isotropic = variant.first;
      const double dual_step = variant.second;
      INFO(grid.depth, "x", grid.height, "x", grid.width, ", ", isotropic, ", ", dual_step);
      const Index rows = grid.rows(), width = grid.width;
      const Planes<T> x(1, rows, width, random_values(3));
      const Planes<T> b(kFilters, rows, width, random_values(4, -dual_step, dual_step));
      const Formula fx = responses(grid, x.values());
      const Formula w = [&](Index f, Index r, Index i) {
        const double v[] = {fx(0, r, i) + b(0, r, i), fx(1, r, i) + b(1, r, i)};
        return v[f] * soft_gain(isotropic ? std::hypot(v[0], v[1]) : std::abs(v[f]), kWeight);
      };
      const Formula next_b = [&](Index f, Index r, Index i) {
        return b(f, r, i) + dual_step * (fx(f, r, i) - w(f, r, i));
      };
      const Planes<double> pull(kFilters, rows, width, [&](Index f, Index r, Index i) {
        return w(f, r, i) - next_b(f, r, i);
      });
      on_every_level([&](const Level& level) {
        const Planes<T> out(1, rows, width), next(kFilters, rows, width);
        FilterStep<T> step{x.view,    grid.height, kTaps, kTapCount, kFilters,
                           isotropic, &rule,       {},    {},        T(dual_step)};
        if (dual_step) step.dual = b.view, step.next_dual = next.view;
        run_filters(level, step, out);
        if (dual_step) check_close(next, next_b);
        check_close(out, [&](Index, Index r, Index i) {
          double total = 0;
          for (const Tap& t : kTaps) {
            total += t.weight * grid.at(pull.values(), t.filter, r, i, -t.dz, -t.dy, -t.dx);
          }
          return total;
        });
      });
    }
  }
}

IN_BOTH_PRECISIONS("with no threshold, <F' F x, y> = <F x, F y>") {
  const Rule rule = soft_rule(0);
  const Grid grid{3, 5, 19};
  const Planes<T> x(1, 15, 19, random_values(5)), y(1, 15, 19, random_values(6));
  const Formula fx = responses(grid, x.values()), fy = responses(grid, y.values());
  on_every_level([&](const Level& level) {
    const Planes<T> out(1, 15, 19);
    run_filters<T>(level, {x.view, 5, kTaps, kTapCount, kFilters, false, &rule, {}, {}, 0}, out);
    double left = 0, right = 0;
    out.each([&](Index, Index r, Index i) {
      left += double(out(0, r, i)) * y(0, r, i);
      right += fx(0, r, i) * fy(0, r, i) + fx(1, r, i) * fy(1, r, i);
    });
    CHECK(left == doctest::Approx(right).epsilon(kTolerance<T>));
  });
}

IN_BOTH_PRECISIONS("bilateral divides by one plus the energy's slope, and at least by a half") {
  const double sigma = 0.75;
  for (const Grid& grid : kGrids) {
    INFO(grid.depth, "x", grid.height, "x", grid.width);
    const Planes<T> x(2, grid.rows(), grid.width, random_values(7));
    on_every_level([&](const Level& level) {
      const Planes<T> out(2, grid.rows(), grid.width);
      in_strips<T>(out, [&](Index first, View<T> strip) {
        kernels<T>(level).bilateral(x.view, grid.height, kTaps, kTapCount, T(sigma), first, strip);
      });
      check_close(out, [&](Index c, Index r, Index i) {
        double slope = 0;
        for (const Tap& t : kTaps) {
          const double d = x(c, r, i) - grid.at(x.values(), c, r, i, t.dz, t.dy, t.dx);
          slope += t.weight * d * std::exp(-d * d / (2 * sigma * sigma));
        }
        return x(c, r, i) / std::max(1 + slope, 0.5);
      });
    });
  }
}

}  // namespace lq::test
