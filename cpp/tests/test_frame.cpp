// The passes over a user's frame: in and out, its extremes, and the blobs that lie at them.
#include "harness.hpp"
#include "passes/frame.hpp"

namespace lq::test {

namespace {

// The same memory as `channels` channels that are side by side in each row.
Frame mingled(Frame frame, Index channels) {
  frame.channels = channels, frame.width /= channels;
  frame.pixels.channel_stride = frame.pixels.column_stride, frame.pixels.column_stride *= channels;
  return frame;
}

template <class S>
void check_extremes(Sample sample, double least, double most) {
  for (Index width : kWidths) {
    INFO("sample ", int(sample), ", width ", width);
    const Planes<S> planes(2, 6, 3 * width, random_values(1, least, most));
    if constexpr (std::is_floating_point_v<S>) {
      planes(0, 1, 0) = planes(1, 2, 3 * width - 1) = planes(0, 3, width) = NAN;
      planes(0, 4, 3 * width - 1) = -INFINITY;
    }
    const Frame planar = frame_of(planes, sample, 2);
    Frame backwards = planar, two_of_three = mingled(planar, 3);
    backwards.pixels = planar.from(0, 0, planar.width - 1), backwards.pixels.column_stride *= -1;
    two_of_three.channels = 2;
    int layout = 0;
    for (const Frame& frame : {planar, backwards, mingled(planar, 3), two_of_three}) {
      INFO("layout ", layout);
      std::vector<double> expected;
      for (Index r = 0; r < 6; ++r) {
        double low = HUGE_VAL, high = -HUGE_VAL;
        bool has_nan = false;
        planes.each([&](Index c, Index row, Index i) {
          if (row != r || (layout >= 2 && c > 0) || (layout == 3 && i % 3 == 2)) return;
          const double value = planes(c, r, i);
          low = std::min(low, value), high = std::max(high, value), has_nan |= std::isnan(value);
        });
        expected.insert(expected.end(), {has_nan ? NAN : low, has_nan ? NAN : high});
      }
      on_every_level([&](const Level&) {
        const Planes<double> found(1, 1, 12, [](Index, Index, Index) { return 0.5; });
        Team team(2);
        find_extremes(frame, found.view.data, team);
        CHECK(std::equal(expected.begin(), expected.end(), found.view.data, [](double a, double b) {
          return a == b || (std::isnan(a) && std::isnan(b));
        }));
      });
      ++layout;
    }
    CHECK(pixel_at(planar, 1, 1, 2, width) == planes(1, 5, width));
  }
}

// By flood fill, in the order of their first pixels. Steps are left out.
std::vector<Blob> flooded(const Planes<std::uint8_t>& planes, int level) {
  const Index height = planes.view.rows, width = planes.view.width;
  std::vector<bool> seen(height * width);
  std::vector<Blob> blobs;
  const std::function<void(Index, Index, Blob&)> visit = [&](Index y, Index x, Blob& b) {
    if (y < 0 || y >= height || x < 0 || x >= width || seen[y * width + x]) return;
    if (planes(0, y, x) != level && planes(1, y, x) != level) return;
    seen[y * width + x] = true, ++b.area;
    b.left = std::min(b.left, x), b.right = std::max(b.right, x + 1),
    b.bottom = std::max(b.bottom, y + 1);
    for (Index d = 0; d < 9; ++d) visit(y + d / 3 - 1, x + d % 3 - 1, b);
  };
  for (Index i = 0; i < height * width; ++i) {
    Blob blob{i / width, width, 0, 0, 0, 0, 0, 0};
    visit(i / width, i % width, blob);
    if (blob.area) blobs.push_back(blob);
  }
  return blobs;
}

std::vector<Blob> blobs_of(const Frame& frame, double level, bool is_high, Index most_runs) {
  std::vector<double> extremes(2 * frame.height);
  Team team(1);
  find_extremes(frame, extremes.data(), team);
  return find_blobs(frame, extremes.data(), level, is_high, most_runs);
}

}  // namespace

TEST_CASE("each row's extremes are found in any type and layout, and a NaN spoils both") {
  check_extremes<std::uint8_t>(Sample::uint8, 0, 256);
  check_extremes<std::uint16_t>(Sample::uint16, 0, 65536);
  check_extremes<std::int16_t>(Sample::int16, -32768, 32767);
  check_extremes<float>(Sample::float32, -5, -1);
  check_extremes<double>(Sample::float64, 1, 5);
}

IN_BOTH_PRECISIONS("a frame goes to a volume's first corner and back, in several pieces") {
  constexpr Index kHeight = 7, kWidth = 3001;
  const Planes<std::uint16_t> pixels(2, 2 * kHeight, kWidth, random_values(2, 0, 65535));
  on_every_level([&](const Level&) {
    const Planes<T> planes(2, 3 * (kHeight + 1), kWidth + 2,
                           [](Index, Index, Index) { return -1; });
    const View<T> v = planes.view;
    const Volume<T> volume{v.data,
                           2,
                           v.channel_stride,
                           {3, kHeight + 1, v.width},
                           {(kHeight + 1) * v.row_stride, v.row_stride, 1}};
    Team team(3);
    read_frame(frame_of(pixels, Sample::uint16, 2), volume, team);
    check_close(
        planes,
        [&](Index c, Index r, Index i) {
          const Index z = r / (kHeight + 1), y = r % (kHeight + 1);
          return z < 2 && y < kHeight && i < kWidth ? pixels(c, z * kHeight + y, i) : -1;
        },
        0);
    const Planes<float> back(2, 2 * kHeight, kWidth);
    CHECK(write_frame(volume, frame_of(back, Sample::float32, 2), team));
    check_close(back, pixels.values(), 0);
    planes(1, 2 * kHeight, kWidth - 1) = INFINITY;
    CHECK_FALSE(write_frame(volume, frame_of(back, Sample::float32, 2), team));
  });
}

TEST_CASE("blobs are the pixels at an extreme that touch, corners included") {
  for (Index width : kWidths) {
    for (const int levels : {3, 5, 12}) {
      const Planes<std::uint8_t> planes(2, 14, width, random_values(width, 0, levels));
      for (const int level : {0, levels - 1}) {
        INFO("width ", width, ", level ", level, " of ", levels);
        const std::vector<Blob> expected = flooded(planes, level);
        on_every_level([&](const Level&) {
          const auto found = blobs_of(frame_of(planes, Sample::uint8), level, level > 0, 1000);
          CHECK(std::equal(found.begin(), found.end(), expected.begin(), expected.end(),
                           [](const Blob& a, const Blob& b) {
                             return a.top == b.top && a.left == b.left && a.bottom == b.bottom &&
                                    a.right == b.right && a.area == b.area;
                           }));
        });
      }
    }
  }
}

TEST_CASE("a blob's steps are those to the pixels round it, and too many runs give no blobs") {
  for (const int sign : {1, -1}) {
    // Two runs of three, on the frame's upper edge. The second channel is the farther one.
    const Planes<float> planes(2, 4, 7, [=](Index c, Index r, Index i) {
      return sign * (c ? -9 : r < 2 && i >= 2 && i < 5 ? 10 : r == 2 ? 4 : 8);
    });
    const Frame frame = frame_of(planes, Sample::float32);
    const std::vector<Blob> found = blobs_of(frame, sign * 10, sign > 0, 2);
    REQUIRE(found.size() == 1);
    CHECK(found[0].steps == 5);
    CHECK(found[0].steepest == 6);
    CHECK(found[0].squares == 4 * 2 * 2 + 6 * 6);
    CHECK(blobs_of(frame, sign * 10, sign > 0, 1).empty());
  }
}

}  // namespace lq::test
