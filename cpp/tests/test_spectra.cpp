// The survey's measurements where they have a closed form. tests/survey compares all the features.
#include "passes/spectra.hpp"
#include "transforms.hpp"

namespace lq::test {

namespace {

enum Feature {
  kMean = 0,
  kMiddling = 7,
  kGain = 9,
  kDepth = 12,
  kEnergy = 14,
  kDead = 16,
  kScarcity = 18,
  kWeakness,
  kFollows,
  kTwist,
  kWhite = kTwist + 2
};
constexpr Index kHeight = 21, kWidth = 29;  // of the tile

doctest::Approx near(double value, double error = 1e-4) {
  return doctest::Approx(value).epsilon(error);
}

// Blocks side by side, and one tile in the corner, under a blur whose |K|^2 is 1/4 everywhere.
std::vector<Measurement> measured(const Planes<float>& planes, int threads) {
  const Plans<float> of_block = Plans<float>::real(kBlock, kBlock),
                     of_tile = Plans<float>::real(kTile, kTile);
  std::vector<std::int64_t> corners;
  for (Index x = 0; x + kBlock + 2 <= planes.view.width; x += kBlock + 2)
    corners.insert(corners.end(), {0, 0, x});
  const Frame frame = frame_of(planes, Sample::float32);
  const BlurCells blur(Matrix(kTile, kTile / 2 + 1, [](Index, Index) { return 0.25; }), -3, 2);
  Team team(threads);
  return measure({frame, corners.data(), Index(corners.size() / 3), kBlock, kBlock,
                  of_block.transforms().forward},
                 {frame, corners.data(), 1, kHeight, kWidth, of_tile.transforms().forward}, blur,
                 0.5, team);
}

// The tile's whitened periodogram, at a frequency in cycles per pixel.
double periodogram(const Planes<float>& x, double fy, double fx) {
  const auto window = [](Index i, Index n) {
    return std::pow(std::sin(kPi * (i + 0.5) / n), 2) / std::sqrt(3 * n / 8.0);
  };
  Complex total = 0;
  for (Index r = 0; r < kHeight; ++r) {
    for (Index i = 0; i < kWidth; ++i) {
      const double curved = x(0, r, i + 1) + x(0, r + 2, i + 1) + x(0, r + 1, i) +
                            x(0, r + 1, i + 2) - 4.0 * x(0, r + 1, i + 1);
      total += curved * window(r, kHeight) * window(i, kWidth) *
               std::polar(1.0, -2 * kPi * (fy * r + fx * i));
    }
  }
  return std::norm(total) /
         std::pow(4.0035 - 2 * std::cos(2 * kPi * fy) - 2 * std::cos(2 * kPi * fx), 2);
}

double hat(Index knot, double f) {
  const double side = kKnots[f < kKnots[knot] ? knot - 1 : knot + 1];
  return std::max(0.0, (f - side) / (kKnots[knot] - side));
}

}  // namespace

TEST_CASE("the survey measures white noise as such, in units of each channel's contrast") {
  constexpr Index kBlocks = 40;
  const Formula noise = random_values(1);
  const Planes<float> planes(
      2, kHeight + 2, kBlocks * (kBlock + 2),
      [&](Index c, Index r, Index i) { return 5 + noise(c, r, i) / (1 + 3 * c); });
  double variance = 0;
  for (Index b = 0; b < kBlocks; ++b) {
    double mean = 0, square = 0;
    for (Index k = 0; k < 256; ++k) {
      const double value = planes(0, 1 + k / 16, 18 * b + 1 + k % 16);
      mean += value / 256, square += value * value / 256;
    }
    variance += (square - mean * mean) / kBlocks;
  }
  // About the knots 2 along -y and 3 along x.
  double power = 0, weights = 0;
  for (double fy = 0; fy < 0.1; fy += 1.0 / kTile) {
    for (double fx = 0; fx < 0.16; fx += 1.0 / kTile) {
      const double weight = hat(2, fy) * hat(3, fx);
      if (weight > 0) power += weight * periodogram(planes, -fy, fx), weights += weight;
    }
  }
  const Index cell = (kKnotRows - 2) * kKnotColumns + 3, finest = 8 * kKnotColumns + 8;
  on_every_level([&](const Level&) {
    const std::vector<Measurement> found = measured(planes, 3);
    REQUIRE(found.size() == 2);
    const Matrix &first = found[0].features, &second = found[1].features;
    CHECK(found[0].contrast == near(std::sqrt(variance), 1e-5));
    CHECK(first[kMean][cell] == near(std::log(power / weights / variance)));
    CHECK(first[kGain][cell] == near(std::log(0.25)));
    CHECK(first[kDepth][cell] == near(std::sqrt(0.05)));
    CHECK(first[kEnergy][cell] == -3);
    CHECK(first[kScarcity][cell] == 0.5);
    CHECK(first[kDead][cell] == 0);
    CHECK(first[kFollows][cell] == 0);
    CHECK(second[kFollows][cell] == 1);
    // These are statistics, of 16 blocks or of 40.
    CHECK(std::abs(second[kWeakness][cell] - std::log(4)) < 0.03);
    CHECK(std::abs(first[kTwist][cell] + 0.635) < 0.1);  // the mean log of a unit Gaussian's size
    CHECK(std::abs(first[kWhite][cell]) < 0.1);
    CHECK(std::abs(second[kWhite][cell]) < 0.1);
    CHECK(std::abs(first[kMiddling][finest]) < 1);
  });
}

TEST_CASE("blank blocks are counted, and a blank channel still has units and finite features") {
  const Formula noise = random_values(2);
  const Planes<float> planes(2, kHeight + 2, 4 * 18, [&](Index c, Index r, Index i) {
    return c == 0 && i >= 18 ? noise(c, r, i) : 3;
  });
  on_every_level([&](const Level&) {
    const std::vector<Measurement> found = measured(planes, 1);
    CHECK(found[0].features[kDead][0] == 0.25);
    CHECK(found[1].contrast / found[0].contrast == near(0.01, 1e-9));
    for (const Measurement& each : found) {
      CHECK(std::all_of(each.features[0], each.features[kFeatures],
                        [](float value) { return std::isfinite(value); }));
    }
  });
}

}  // namespace lq::test
