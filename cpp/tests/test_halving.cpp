// Splitting a plane and merging it again, against the filter's sum over a plane with its edges.
#include <array>

#include "harness.hpp"
#include "passes/halving.hpp"

namespace lq::test {

namespace {

using Line = std::function<double(Index)>;

double extended(const Line& line, Index size, Index i) {
  const Index edge = std::clamp<Index>(i, 0, size - 1);
  return i == edge ? line(i) : 2 * line(edge) - line(2 * edge - i);
}

double tap(Index lag) { return lag % 2 ? kHalfBand[std::abs(lag) / 2] : lag ? 0 : 0.5; }

double down(const Line& line, Index size, Index i) {
  double total = 0;
  for (Index lag = -7; lag <= 7; ++lag)
    total += tap(lag) ? tap(lag) * extended(line, size, 2 * i + lag) : 0;
  return total;
}

double up(const Line& line, Index size, Index i) {
  double total = 0;
  for (Index lag = -7; lag <= 7; ++lag) {
    if ((i + lag) % 2 == 0 && tap(lag)) total += 2 * tap(lag) * extended(line, size, (i + lag) / 2);
  }
  return total;
}

template <class T, class Filter>
double both_ways(Filter filter, const Planes<T>& x, Index c, Index r, Index i) {
  const auto row = [&](Index y) {
    return filter([&](Index k) { return x(c, y, k); }, x.view.width, i);
  };
  return filter(row, x.view.rows, r);
}

}  // namespace

IN_BOTH_PRECISIONS("a plane is split and merged by the half-band filter") {
  const Sample sample = sizeof(T) == 4 ? Sample::float32 : Sample::float64;
  // The last has two bands, which two threads share.
  for (const auto& sizes : {std::array<Index, 3>{16, 17, 1}, {17, 34, 0}, {133, 16, 1}}) {
    const Index rows = sizes[0], columns = sizes[1], first = sizes[2];
    const Planes<T> x(2, rows, columns, random_values(1)), fine(1, rows, columns),
        coarse(2 - first, (rows + 1) / 2, (columns + 1) / 2), back(2, rows, columns);
    on_every_level([&](const Level&) {
      Team team(2);
      const View<T> whole = first ? fine.view : View<T>{};
      split_frame(frame_of(x, sample), whole, coarse.view, team);
      check_close(coarse,
                  [&](Index c, Index r, Index i) { return both_ways(down, x, c + first, r, i); });
      CHECK(merge_frame<T>(whole, coarse.view, frame_of(back, sample), team));
      check_close(back, [&](Index c, Index r, Index i) {
        return c < first ? x(c, r, i) : both_ways(up, coarse, c - first, r, i);
      });
    });
  }
}

}  // namespace lq::test
