// Lights and captions are put into a known scene, which retouching must give back.
#include <map>

#include "harness.hpp"
#include "passes/retouch.hpp"

namespace lq::test {

namespace {

constexpr RetouchLimits kLimits{0.06, 3, 1.25, 1.6, 0.3, 0.15, 0.4, 0.6, 2.5, 0.98};

constexpr Index kHeight = 61, kWidth = 75, kSide = 7;

// A lopsided blob with a sharp rim, as a lens out of focus makes.
Plane<float> bokeh() {
  Plane<float> psf(kSide, kSide);
  float total = 0;
  for (Index i = 0; i < psf.size(); ++i) {
    const double y = i / kSide - 3, x = i % kSide - 3;
    total += psf[i] = float(std::clamp(3.5 - std::hypot(y, x), 0.0, 1.0) * (1 + 0.05 * x));
  }
  for (float& value : psf.values) value /= total;
  return psf;
}

double backdrop(Index c, Index y, Index x) {
  return 0.3 + 0.03 * c + 0.1 * std::sin(0.07 * y + 0.2) * std::cos(0.05 * x);
}

struct Lamp {
  Index y, x;
  double flux;
};

Formula lit(const std::vector<Lamp>& lamps) {
  return [lamps, psf = bokeh()](Index c, Index y, Index x) {
    double value = backdrop(c, y, x);
    for (const Lamp& lamp : lamps) {
      const Index down = y - lamp.y + 3, across = x - lamp.x + 3;
      if (std::min(down, across) >= 0 && std::max(down, across) < kSide)
        value += lamp.flux * (1 + 0.1 * c) * psf[down * kSide + across];
    }
    return std::min(value, 1.0);
  };
}

// A row of letters T, in strokes two pixels thick.
bool is_ink(Index y, Index x) {
  return y >= 0 && y < 9 && x >= 0 && x < 30 && x % 10 < 8 && (y < 2 || x % 10 / 2 == 2);
}

struct Found {
  using Values = std::map<Index, std::vector<double>>;
  Values patches, lights, overlays;
};

template <class T>
Found retouched(const Planes<T>& x, Sample sample, bool leaves_lights = false, int threads = 1) {
  const Frame frame = frame_of(x, sample);
  std::vector<double> extremes(2 * frame.height);
  Team team(threads);
  find_extremes(frame, extremes.data(), team);
  const auto [low, high] = std::minmax_element(extremes.begin(), extremes.end());
  const PointImage image(bokeh());
  const std::vector<Cluster> clusters =
      find_clusters(frame, extremes.data(), *low, *high, image, kLimits);
  std::vector<Retouch> parts(clusters.size());
  team.each(parts.size(), 0, [&](Index i, void*) {
    parts[i] = retouch(frame, clusters[i], image, kLimits, leaves_lights);
  });
  // Lights that share a pixel add up; otherwise the last value stands.
  const auto gather = [&](const Changes& changes, Found::Values& to, bool adds) {
    REQUIRE(changes.values.size() == changes.places.size() * frame.channels);
    for (std::size_t i = 0; i < changes.values.size(); ++i) {
      const Index place = changes.places[i / frame.channels];
      REQUIRE((place >= 0 && place < frame.height * frame.width));
      REQUIRE(std::isfinite(changes.values[i]));
      to[place].resize(frame.channels);
      double& value = to[place][i % frame.channels];
      value = adds * value + changes.values[i];
    }
  };
  Found found;
  for (const Retouch& part : parts) {
    gather(part.patches, found.patches, false);
    gather(part.lights, found.lights, true);
    gather(part.overlays, found.overlays, false);
  }
  return found;
}

void check_backdrop_is_left(const Planes<float>& x, const Found& found, double tolerance) {
  const Planes<float> mended(x.view.channels, kHeight, kWidth, [&](Index c, Index y, Index i) {
    const auto patch = found.patches.find(y * kWidth + i);
    return patch == found.patches.end() ? x(c, y, i) : patch->second[c];
  });
  check_close(mended, backdrop, tolerance);
}

double flux_near(const Found& found, const Lamp& lamp, Index channel) {
  double flux = 0;
  for (const auto& [place, values] : found.lights) {
    if (std::hypot(place / kWidth - lamp.y, place % kWidth - lamp.x) < 3) flux += values[channel];
  }
  return flux;
}

const std::vector<Lamp> kLamps = {{14, 15, 30}, {45, 58, 50}, {44, 16, 40}};

}  // namespace

TEST_CASE("blobs that could share a light form one cluster, and the most severe comes first") {
  const Planes<float> x(1, kHeight, kWidth, [](Index, Index y, Index i) {
    if (y / 2 == 5 && (i / 2 == 5 || i / 2 == 9)) return 1.0;  // neighbours
    if (y / 4 == 11 && i / 4 == 14) return -1.0;               // a dark square
    return y == 50 && i == 8 ? 1.0 : 0.0;                      // too small
  });
  const Frame frame = frame_of(x, Sample::float32);
  std::vector<double> extremes(2 * kHeight);
  Team team(1);
  find_extremes(frame, extremes.data(), team);
  const std::vector<Cluster> found =
      find_clusters(frame, extremes.data(), -1, 1, PointImage(bokeh()), kLimits);
  REQUIRE(found.size() == 2);
  CHECK((found[0].level == -1 && found[0].unit == -2 && found[0].blobs.size() == 1));
  CHECK(found[0].blobs[0].area == 16);
  CHECK((found[1].level == 1 && found[1].unit == 2 && found[1].blobs.size() == 2));
}

TEST_CASE("clipped lights are taken out, and kept as points with their flux") {
  for (const Index channels : {1, 3}) {
    const Planes<float> x(channels, kHeight, kWidth, lit(kLamps));
    const Found found = retouched(x, Sample::float32);
    check_backdrop_is_left(x, found, 0.05);
    CHECK(found.overlays.empty());
    for (const Lamp& lamp : kLamps) {
      for (Index c = 0; c < channels; ++c)
        CHECK(flux_near(found, lamp, c) == doctest::Approx(lamp.flux * (1 + 0.1 * c)).epsilon(0.1));
    }
    CHECK(retouched(x, Sample::float32, true).patches.empty());
  }
}

TEST_CASE("a light or a dark caption is painted over and kept as it is, in the corners too") {
  const Index corners[][2] = {{20, 21}, {0, 0}, {kHeight - 9, kWidth - 28}};
  for (const auto& corner : corners) {
    for (const double ink : {0.0, 1.0}) {
      for (const bool leaves_lights : {false, true}) {
        const auto is_caption = [&](Index y, Index i) {
          return is_ink(y - corner[0], i - corner[1]);
        };
        const Planes<float> x(2, kHeight, kWidth, [&](Index c, Index y, Index i) {
          return is_caption(y, i) ? ink : backdrop(c, y, i);
        });
        INFO("at ", corner[0], ", in ", ink, ", leaving lights: ", leaves_lights);
        const Found found = retouched(x, Sample::float32, leaves_lights);
        Found::Values caption;
        x.each([&](Index, Index y, Index i) {
          if (is_caption(y, i)) caption[y * kWidth + i] = {ink, ink};
        });
        CHECK((found.overlays == caption));
        CHECK(found.lights.empty());
        check_backdrop_is_left(x, found, 0.02);
      }
    }
  }
}

TEST_CASE("a white thing that was blurred with the scene is left alone") {
  std::vector<Lamp> square;
  for (Index k = 0; k < 15 * 15; ++k) square.push_back({20 + k / 15, 30 + k % 15, 0.8});
  const Found found = retouched(Planes<float>(1, kHeight, kWidth, lit(square)), Sample::float32);
  CHECK((found.patches.empty() && found.lights.empty() && found.overlays.empty()));
}

TEST_CASE("retouching is the same on any number of threads and on every level") {
  const Planes<float> x(3, kHeight, kWidth, lit(kLamps));
  const Found alone = retouched(x, Sample::float32);
  REQUIRE(!alone.lights.empty());
  on_every_level([&](const Level&) {
    for (const int threads : {2, 5}) {
      const Found shared = retouched(x, Sample::float32, false, threads);
      CHECK((shared.patches == alone.patches && shared.lights == alone.lights));
    }
  });
}

TEST_CASE("fluxes are in the frame's units") {
  const Formula scene = lit(kLamps);
  const Planes<std::uint16_t> x(1, kHeight, kWidth, [&](Index c, Index y, Index i) {
    return std::round(500 + 4e4 * scene(c, y, i));
  });
  const Found found = retouched(x, Sample::uint16);
  for (const Lamp& lamp : kLamps)
    CHECK(flux_near(found, lamp, 0) == doctest::Approx(4e4 * lamp.flux).epsilon(0.1));
}

TEST_CASE("on tiny frames of clipped noise, changes are finite and lie within the frame") {
  Index patched = 0;
  for (const Index height : {1, 2, 3, 9}) {
    for (const Index width : {2, 3, 7, 17}) {
      const Formula noise = random_values(unsigned(height * width), -0.5, 1.5);
      const Planes<float> x(2, height, width, [&](Index c, Index y, Index i) {
        return y + i == 0 ? c : std::clamp(noise(c, y, i), 0.0, 1.0);
      });
      const Found found = retouched(x, Sample::float32);
      patched += found.patches.size();
      for (const auto& [place, values] : found.overlays)
        CHECK(values[1] == x(1, place / width, place % width));
      for (const auto& [place, values] : found.patches) CHECK(values[0] >= 0);
    }
  }
  CHECK(patched > 0);
}

}  // namespace lq::test
