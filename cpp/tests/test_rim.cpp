// The look at a frame's sides, against whole lines that are copied out first.
#include "harness.hpp"
#include "passes/rim.hpp"

namespace lq::test {

namespace {

using Line = std::vector<double>;

// The middles of `count` equal parts of the line that lies `depth` in from a side.
template <class T>
Line line_of(const Planes<T>& x, Index channel, int side, Index depth, Index count) {
  const Index height = x.view.rows, width = x.view.width, length = side < 2 ? width : height;
  count = std::min(count, length);
  Line line;
  for (Index k = 0; k < count; ++k) {
    const Index i = Index((k + 0.5) * length / count);
    const Index places[][2] = {
        {depth, i}, {height - 1 - depth, i}, {i, depth}, {i, width - 1 - depth}};
    line.push_back(x(channel, places[side][0], places[side][1]));
  }
  return line;
}

double mean_of(Index count, const std::function<double(Index)>& value) {
  double total = 0;
  for (Index i = 0; i < count; ++i) total += value(i);
  return total / count;
}

template <class T>
void check_sides(const Planes<T>& x, Sample sample, Index down, Index across, Index samples) {
  const std::array<Side, 4> sides = measure_sides(frame_of(x, sample), {down, across}, samples);
  for (int side = 0; side < 4; ++side) {
    INFO(x.view.rows, " x ", x.view.width, ", side ", side, ", ", samples, " samples");
    const Index depth = side < 2 ? down : across, channels = x.view.channels;
    const auto line_on = [&](int which, Index n) {
      Line all;
      for (Index k = 0; k < channels; ++k) {
        for (const double value : line_of(x, k, which, n, samples)) all.push_back(value);
      }
      return all;
    };
    const auto line = [&](Index n) { return line_on(side, n); };
    const Line a = line(0), b = line(1), c = line(2), deep = line(depth), deeper = line(depth + 1),
               opposite = line_on(side ^ 1, 0);
    const auto rms = [&](const std::function<double(Index)>& value) {
      return doctest::Approx(
          std::sqrt(mean_of(a.size(), [&](Index i) { return value(i) * value(i); })));
    };
    double span = 0;
    for (Index k = 0; k < x.view.channels; ++k) {
      const double first = line_of(x, k, side, 0, 1000)[0];
      for (const double value : line_of(x, k, side, 0, samples))
        span = std::max(span, std::abs(value - first));
    }
    const double level = mean_of(a.size(), [&](Index i) { return a[i]; });
    const Index each = a.size() / channels;
    const Side& s = sides[side];
    CHECK(s.span == span);
    CHECK(s.rise == doctest::Approx(mean_of(a.size(), [&](Index i) { return deep[i]; }) - level));
    CHECK(s.spread == rms([&](Index i) {
            return a[i] - mean_of(each, [&](Index k) { return a[i / each * each + k]; });
          }));
    CHECK(s.first == rms([&](Index i) { return b[i] - a[i]; }));
    CHECK(s.inner == rms([&](Index i) { return deeper[i] - deep[i]; }));
    CHECK(s.seam == rms([&](Index i) { return opposite[i] - 2 * a[i] + b[i]; }));
    CHECK(s.bend == rms([&](Index i) { return a[i] - 2 * b[i] + c[i]; }));
  }
}

// A noisy frame, with a run of this colour from each of the corners.
struct Run {
  bool bottom, right, vertical;
  Index length = 8;
  float colour = 7;
};

bool is_blank_with(Index height, Index width, const std::vector<Run>& runs) {
  const Planes<float> x(2, height, width, random_values(3));
  for (const Run& run : runs) {
    for (Index i = 0; i < run.length; ++i) {
      const Index down = run.vertical * i, across = !run.vertical * i;
      const Index r = run.bottom ? height - 1 - down : down,
                  k = run.right ? width - 1 - across : across;
      x(0, r, k) = 5, x(1, r, k) = run.colour;
    }
  }
  return has_blank_corners(frame_of(x, Sample::float32));
}

}  // namespace

TEST_CASE("each side is measured inwards, at all its pixels or at a sample") {
  for (const Index channels : {1, 2, 3, 4}) {
    for (const Index samples : {1, 5, 48}) {
      check_sides(Planes<float>(channels, 3, 3, random_values(1)), Sample::float32, 1, 1, samples);
      check_sides(Planes<float>(channels, 17, 53, random_values(2)), Sample::float32, 3, 51,
                  samples);
    }
  }
}

TEST_CASE("sides keep their digits in unsigned pixels, and far from zero") {
  check_sides(Planes<std::uint8_t>(3, 9, 7, random_values(1, 0, 255)), Sample::uint8, 2, 4, 48);
  const Formula noise = random_values(2);
  check_sides(
      Planes<double>(1, 9, 15, [&](Index c, Index r, Index i) { return 1e8 + noise(c, r, i); }),
      Sample::float64, 4, 2, 48);
}

TEST_CASE("any two corners with a run of one colour are blank") {
  for (int first = 0; first < 4; ++first) {
    for (int second = 0; second < first; ++second) {
      for (int turns = 0; turns < 4; ++turns) {
        CHECK(is_blank_with(
            19, 23,
            {{first > 1, first % 2 > 0, turns > 1}, {second > 1, second % 2 > 0, turns % 2 > 0}}));
      }
    }
  }
}

TEST_CASE("one corner, a short run, two colours or a tiny frame are not blank") {
  const Run corner{false, false, true};
  CHECK_FALSE(is_blank_with(19, 23, {corner}));
  CHECK_FALSE(is_blank_with(19, 23, {corner, {true, true, false, 7}}));
  CHECK_FALSE(is_blank_with(19, 23, {corner, {true, true, false, 8, 6}}));
  CHECK(is_blank_with(8, 8, {corner}));  // the run is a whole side
  CHECK_FALSE(is_blank_with(8, 7, {corner}));
  CHECK_FALSE(is_blank_with(1, 1, {}));
}

}  // namespace lq::test
