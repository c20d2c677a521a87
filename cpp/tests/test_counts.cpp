// The step on counted light, pixel by pixel.
#include "harness.hpp"

namespace lq::test {

IN_BOTH_PRECISIONS("count_misfit is the ratio less one, and 0 where nothing was counted") {
  for (Index width : kWidths) {
    const Planes<T> counts(1, 3, width, random_values(1, 0, 9));
    const Planes<T> blurred(1, 3, width, random_values(2, 0, 9));
    const Planes<T> floor(1, 3, width, random_values(3, 0, 1));
    counts(0, 1, width / 2) = NAN, blurred(0, 2, width - 1) = -5;
    for (Index i = 0; i < width; i += 2) counts(0, 0, i) *= -1;
    on_every_level([&](const Level& level) {
      const Planes<T> out(1, 3, width);
      kernels<T>(level).count_misfit(counts.view, blurred.view, floor.view, out.view);
      check_close(out, [&](Index c, Index r, Index i) {
        const double model = std::max<double>(blurred(c, r, i) + floor(c, r, i), kLeastCount);
        const double y = counts(c, r, i);
        return std::isnan(y) ? 0 : y < 0 ? std::max(-y / model - 1, 0.0) : y / model - 1;
      });
    });
  }
}

IN_BOTH_PRECISIONS("count_step is Richardson-Lucy's, with roots pulled to their neighbours") {
  constexpr double kEdge = 0.5, kMomentum = 0.75;
  for (Index width : kWidths) {
    for (const Grid grid : {Grid{1, 1, width}, {1, 5, width}, {3, 4, width}}) {
      INFO(grid.depth, " x ", grid.height, " x ", width);
      const Index rows = grid.rows();
      const T smoothing[] = {T(0.25 * (grid.depth > 1)), T(0.5 * (grid.height > 1)), 0.125};
      const Planes<T> ahead(1, rows, width, random_values(4, 0, 4));
      const Planes<T> correction(1, rows, width, random_values(5, -0.5, 1));
      const Planes<T> seen(1, rows, width, random_values(6, 0.5, 1));
      const Planes<T> last(1, rows, width, random_values(7, 0, 6));
      correction(0, 0, 0) = -1e3;  // x must stay positive all the same
      const Planes<double> now(1, rows, width, [&](Index c, Index r, Index i) {
        const double root = std::sqrt(double(ahead(c, r, i)));
        double above = ahead(c, r, i) * (double(seen(c, r, i)) + correction(c, r, i));
        double below = seen(c, r, i);
        for (int axis = 0; axis < 3; ++axis) {
          for (Index d : {-1, 1}) {
            const double other = std::sqrt(grid.at(ahead.values(), c, r, i, d * (axis == 0),
                                                   d * (axis == 1), d * (axis == 2)));
            const double weight = smoothing[axis] / std::hypot(1, (other - root) / kEdge);
            above += weight * root * other, below += weight;
          }
        }
        return std::max(above / below, kLeastCount);
      });
      const Formula pushed = [&](Index c, Index r, Index i) {
        return std::max(now(c, r, i) + kMomentum * (now(c, r, i) - last(c, r, i)),
                        now(c, r, i) / 10);
      };
      on_every_level([&](const Level& level) {
        const Planes<T> x(1, rows, width, last.values()), next(1, rows, width), out(1, rows, width);
        const CountStep<T> step{ahead.view,
                                correction.view,
                                seen.view,
                                x.view,
                                next.view,
                                grid.height,
                                {smoothing[0], smoothing[1], smoothing[2]},
                                kEdge,
                                kMomentum};
        const auto scratch = scratch_of<T>(3 * scratch_pitch(width));
        for (Index first = 0; first < rows; first += 3) {
          kernels<T>(level).count_step(
              step, first, out.strip(first, std::min<Index>(3, rows - first)), scratch.view.data);
        }
        check_close(x, now.values()), check_close(next, pushed), check_close(out, pushed);
        CHECK(x(0, 0, 0) > 0);
      });
    }
  }
}

IN_BOTH_PRECISIONS("a stage on counted light follows the noise that grows with the light") {
  for (Index width : kWidths) {
    const auto drawn = [=](int seed) { return Planes<T>(1, 3, width, random_values(seed, -1, 3)); };
    const Planes<T> t = drawn(1), y = drawn(2), last = drawn(3), x = drawn(4), up = drawn(5),
                    down = drawn(6);
    y(0, 1, width / 2) = NAN;
    const CountStage<T> s{
        {t.view, 0.25, 2, 0.5}, 0.125, 0.25, 0.75, 0.5, 3, 1.5, 0.375, 0.625, 2, 2.5};
    const auto variance = [&](Index r, Index i) {
      return 0.25 + 2 * std::max(t(0, r, i) - 0.5, 0.0);
    };
    const Formula moved = [&](Index c, Index r, Index i) {
      const double step =
          1.5 * (double(y(c, r, i)) - t(c, r, i) - last(c, r, i)) / (1 + 3 * variance(r, i));
      return std::isnan(step) ? 0 : y(c, r, i) >= 2.5 ? std::max(step, 0.0) : step;
    };
    const Formula held = [&](Index c, Index r, Index i) {
      return std::max(up(c, r, i) - std::sqrt(variance(r, i)) / 4, 0.125);
    };
    on_every_level([&](const Level& level) {
      const Planes<T> dual(1, 3, width), out(1, 3, width), z(1, 3, width, up.values());
      kernels<T>(level).count_data(s, y.view, last.view, dual.view, out.view);
      check_close(dual, [&](Index c, Index r, Index i) { return -0.375 * moved(c, r, i); });
      check_close(out, [&](Index c, Index r, Index i) {
        return t(c, r, i) + last(c, r, i) + 1.375 * moved(c, r, i);
      });
      kernels<T>(level).count_sum(s, x.view, up.view, down.view, last.view, out.view);
      check_close(out, [&](Index c, Index r, Index i) {
        const double bend = x(c, r, i) - (up(c, r, i) + down(c, r, i)) / 2.0;
        return x(c, r, i) + last(c, r, i) - 0.625 * bend / (1 + bend * bend / variance(r, i) / 4);
      });
      kernels<T>(level).count_pull(s, x.view, dual.view, z.view);
      check_close(dual,
                  [&](Index c, Index r, Index i) { return 0.75 * (x(c, r, i) - held(c, r, i)); });
      check_close(z,
                  [&](Index c, Index r, Index i) { return 1.5 * held(c, r, i) - x(c, r, i) / 2; });
    });
  }
}

}  // namespace lq::test
