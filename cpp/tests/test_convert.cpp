// Pixels of every type, planar and interleaved, to planes and back.
#include "harness.hpp"

namespace lq::test {

namespace {

constexpr Index kRows = 2, kChannels = 3;

// Three channels that are side by side in each row, or one after another.
template <class S>
struct Picture {
  Planes<S> samples;
  Pixels pixels;
  bool mingled;

  Picture(Sample sample, Index width, bool is_mingled, const Formula& fill = nullptr)
      : samples(is_mingled ? 1 : kChannels, kRows, is_mingled ? kChannels * width : width, fill),
        pixels{reinterpret_cast<char*>(samples.view.data),
               sample,
               Index(sizeof(S)) * (is_mingled ? 1 : samples.view.channel_stride),
               Index(sizeof(S)) * samples.view.row_stride,
               Index(sizeof(S)) * (is_mingled ? kChannels : 1),
               {{0.5, 0.25, 0}, {-1, 0, 2}, {0, 0, 1}},
               {10, 0.25, 100}},
        mingled(is_mingled) {}

  S& operator()(Index c, Index r, Index i) const {
    return mingled ? samples(0, r, kChannels * i + c) : samples(c, r, i);
  }

  double mixed(const Formula& f, Index c, Index r, Index i) const {
    double total = 0;
    for (Index k = 0; k < kChannels; ++k) total += pixels.matrix[c][k] * f(k, r, i);
    return total;
  }
};

template <class T>
bool write(const Level& level, const Planes<T>& in, const Pixels& pixels) {
  const auto scratch = scratch_of<T>(kChannels * scratch_pitch(in.view.width));
  return kernels<T>(level).write_pixels(in.view, pixels, scratch.view.data);
}

template <class T, class S>
void check_both_ways(const Level& level, Sample sample, double most, double least = 0) {
  for (Index width : kWidths) {
    for (const bool mingled : {false, true}) {
      INFO("sample ", int(sample), ", width ", width, ", interleaved ", mingled);
      // Whole numbers make every sum exact.
      const auto whole = [](Formula f) -> Formula {
        return [=](Index c, Index r, Index i) { return std::floor(f(c, r, i)); };
      };
      const Picture<S> source(sample, width, mingled, whole(random_values(1, least, most)));
      const Planes<T> planes(kChannels, kRows, width);
      kernels<T>(level).read_pixels(source.pixels, planes.view);
      const Formula centred = [&](Index c, Index r, Index i) {
        return source(c, r, i) - source.pixels.offsets[c];
      };
      check_close(
          planes, [&](Index c, Index r, Index i) { return source.mixed(centred, c, r, i); }, 0);

      const Planes<T> in(kChannels, kRows, width, whole(random_values(2, -most, 2 * most)));
      const Picture<S> target(sample, width, mingled);
      CHECK(write(level, in, target.pixels));
      const Planes<double> written(kChannels, kRows, width, std::cref(target));
      check_close(
          written,
          [&](Index c, Index r, Index i) {
            const double value = target.mixed(in.values(), c, r, i) + target.pixels.offsets[c];
            return std::is_integral_v<S> ? std::clamp(std::round(value), least, most) : value;
          },
          0);
    }
  }
}

}  // namespace

IN_BOTH_PRECISIONS("pixels are mixed on the way in and out, and integers rounded and saturated") {
  on_every_level([](const Level& level) {
    check_both_ways<T, std::uint8_t>(level, Sample::uint8, 255);
    check_both_ways<T, std::uint16_t>(level, Sample::uint16, 65535);
    check_both_ways<T, std::int16_t>(level, Sample::int16, 32767, -32768);
    check_both_ways<T, float>(level, Sample::float32, 1000);
    check_both_ways<T, double>(level, Sample::float64, 1000);
  });
}

IN_BOTH_PRECISIONS("a value that is not finite is reported, and spares the channels without it") {
  for (double bad : {double(NAN), HUGE_VAL}) {
    for (Index place : {0, 18}) {
      on_every_level([=](const Level& level) {
        const Picture<float> source(Sample::float32, 19, true, random_values(3));
        source(0, 0, place) = float(bad);
        const Planes<T> planes(kChannels, kRows, 19);
        kernels<T>(level).read_pixels(source.pixels, planes.view);
        CHECK(planes(2, 0, place) == doctest::Approx(source(2, 0, place) - 100));
        CHECK_FALSE(write(level, planes, Picture<std::uint8_t>(Sample::uint8, 19, true).pixels));
      });
    }
  }
}

TEST_CASE("a large offset costs float64 pixels no digits in float32 planes") {
  on_every_level([](const Level& level) {
    Picture<double> source(Sample::float64, 5, false,
                           [](Index, Index, Index i) { return 1e12 + i; });
    std::fill_n(source.pixels.offsets, kChannels, 1e12);
    const Planes<float> planes(kChannels, kRows, 5);
    level.single.read_pixels(source.pixels, planes.view);
    check_close(planes, [](Index c, Index, Index i) { return c ? i : 0.75 * i; }, 0);
  });
}

}  // namespace lq::test
