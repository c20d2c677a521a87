// The search over holes, with an operator whose solution is known: the mean of two neighbours.
#include "harness.hpp"
#include "passes/holes.hpp"

namespace lq::test {

IN_BOTH_PRECISIONS("holes in one sensor channel are filled with straight lines") {
  constexpr Index kRows = 3, kWidth = 17;
  const std::vector<double> basis{0.6, 0.8, -0.8, 0.6};
  const auto is_hole = [](Index c, Index r, Index i) { return r != 1 && i % 8 > 2 * c + r; };
  const auto mixed = [&](bool has_holes) {
    return [=](Index c, Index r, Index i) {
      double total = 0;
      for (const Index s : {0, 1})
        total += basis[2 * c + s] * (has_holes && is_hole(s, r, i) ? 5 : (s + 1) * i / 20.0);
      return total;
    };
  };
  const Planes<bool> holes(2, kRows, kWidth, is_hole);
  const Planes<T> y(2, kRows, kWidth, mixed(true)), explained(2, kRows, kWidth);
  const Planes<T> direction(2, kRows, kWidth, [](Index, Index, Index) { return 0; });
  const auto explain = [&](const Planes<T>& x) {
    x.each([&](Index c, Index r, Index i) {
      explained(c, r, i) = (x(c, r, wrap(i - 1, kWidth)) + x(c, r, wrap(i + 1, kWidth))) / 2;
    });
  };
  HoleSearch search(holes.view, basis, 2);
  explain(y);
  std::vector<double> left = search.start<T>(y.view, explained.view, direction.view);
  for (int step = 0; step < 40 && std::max(left[0], left[1]) > 1e-5; ++step) {
    explain(direction);
    left = search.step<T>(y.view, explained.view, direction.view);
  }
  y.each([&](Index c, Index r, Index i) {
    CHECK(std::abs(y(c, r, i) - mixed(false)(c, r, i)) < 1e-3);
  });
}

}  // namespace lq::test
