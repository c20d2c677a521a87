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

}  // namespace lq::test
