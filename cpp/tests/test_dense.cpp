// The survey's small dense arithmetic.
#include "harness.hpp"

namespace lq::test {

TEST_CASE("matrix_product is the product") {
  for (Index width : kWidths) {
    for (Index rows : {1, 8, 19}) {
      INFO(rows, " rows of ", width);
      const Index terms = rows / 2 + 1;
      const Planes<float> a(1, rows, terms, random_values(1));
      // The lanes that it may read past b's end must not reach the result.
      const Formula values = random_values(2);
      const Planes<float> b(1, terms, width + 15, [&](Index c, Index r, Index i) {
        return i < width ? values(c, r, i) : NAN;
      });
      on_every_level([&](const Level& level) {
        const Planes<float> out(1, rows, width);
        level.matrix_product(a.view, b.view.columns(0, width), out.view);
        check_close(out, [&](Index, Index r, Index i) {
          double total = 0;
          for (Index k = 0; k < terms; ++k) total += double(a(0, r, k)) * b(0, k, i);
          return total;
        });
      });
    }
  }
}

TEST_CASE("apply gives log, exp and silu over their whole ranges") {
  for (Index width : kWidths) {
    const Planes<float> x(1, 1, width, random_values(3, -60, 60));
    const Planes<float> powers(1, 1, width,
                               [&](Index, Index, Index i) { return std::exp(x(0, 0, i)); });
    on_every_level([&](const Level& level) {
      const Planes<float> logs(1, 1, width, powers.values()), exps(1, 1, width, x.values());
      level.apply(Function::log, logs.view.data, width);
      check_close(logs, x.values(), 1e-6);
      level.apply(Function::exp, exps.view.data, width);
      for (Index i = 0; i < width; ++i) exps(0, 0, i) /= powers(0, 0, i);
      check_close(exps, [](Index, Index, Index) { return 1; });
      for (double scale : {0.05, 1e3}) {
        const Formula v = [&](Index, Index, Index i) { return scale * x(0, 0, i); };
        const Planes<float> silu(1, 1, width, v);
        level.apply(Function::silu, silu.view.data, width);
        check_close(
            silu, [&](Index, Index, Index i) { return v(0, 0, i) / (1 + std::exp(-v(0, 0, i))); });
      }
    });
  }
}

TEST_CASE("curvature is the windowed Laplacian") {
  for (Index width : kWidths) {
    const Planes<float> piece(1, 5, width + 2, random_values(4));
    const Planes<float> down(1, 1, 3, random_values(5)), across(1, 1, width, random_values(6));
    on_every_level([&](const Level& level) {
      const Planes<float> out(1, 3, width);
      level.curvature(piece.view, down.view.data, across.view.data, out.view);
      check_close(out, [&](Index, Index r, Index i) {
        const double around = piece(0, r, i + 1) + piece(0, r + 2, i + 1) + piece(0, r + 1, i) +
                              piece(0, r + 1, i + 2);
        return (around - 4 * piece(0, r + 1, i + 1)) * down(0, 0, r) * across(0, 0, i);
      });
    });
  }
}

}  // namespace lq::test
