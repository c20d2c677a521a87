// A given noise level raises the survey's spectra to that of white noise.
#include "passes/spectra.hpp"
#include "transforms.hpp"

namespace lq::test {

namespace {

// The features that are logarithms of the frame's spectrum, and two that describe all of it.
constexpr Index kSpectra[] = {0, 1, 2, 6, 7, 8}, kDead = 16, kWhite = 23;
constexpr Index kBlocks = 35, kStep = kBlock + 2;

// The second channel has a quarter of the contrast of the first.
Planes<float> noisy(double scale = 1) {
  const Formula noise = random_values(1);
  return Planes<float>(2, 21, kBlocks * kStep, [&](Index c, Index r, Index i) {
    return scale * noise(c, r, i) / (1 + 3 * c);
  });
}

std::vector<Measurement> measured(const Planes<float>& planes, Floor floor, int threads = 1) {
  const Plans<float> of_block = Plans<float>::real(kBlock, kBlock),
                     of_tile = Plans<float>::real(kTile, kTile);
  std::vector<std::int64_t> corners;
  for (Index b = 0; b < kBlocks; ++b) corners.insert(corners.end(), {0, 0, b * kStep});
  const Frame frame = frame_of(planes, Sample::float32);
  const BlurCells blur(Matrix(kTile, kTile / 2 + 1, [](Index, Index) { return 0.25; }), -3, 2);
  Team team(threads);
  return measure({frame, corners.data(), kBlocks, kBlock, kBlock, of_block.transforms().forward},
                 {frame, corners.data(), 1, 19, 27, of_tile.transforms().forward}, blur, 0.5, team,
                 floor);
}

void check_white(const Measurement& found, double noise_in_contrasts) {
  double error = 0;
  for (const Index feature : kSpectra) {
    for (Index cell = 0; cell < kCells; ++cell)
      error += std::abs(found.features[feature][cell] - 2 * std::log(noise_in_contrasts)) / kCells;
  }
  CHECK(error < 1e-3);
  CHECK(found.features[kWhite][0] == doctest::Approx(std::log(noise_in_contrasts)).epsilon(1e-4));
}

bool are_equal(const Matrix& a, const Matrix& b) { return std::equal(a[0], a[kFeatures], b[0]); }

}  // namespace

TEST_CASE("a floor above the spectrum leaves white noise: the higher of its two forms") {
  const Planes<float> planes = noisy();
  const std::vector<Measurement> found = measured(planes, {40, 10});
  check_white(found[0], 40);  // 10 is about 17 of its contrasts
  check_white(found[1], 10 / found[1].contrast);
  CHECK(found[0].contrast == doctest::Approx(std::sqrt(1 / 3.0)).epsilon(0.02));
  CHECK(found[1].contrast == doctest::Approx(std::sqrt(1 / 48.0)).epsilon(0.02));
}

TEST_CASE("a floor is held at a thousand contrasts, even on a blank frame") {
  const Planes<float> blank = noisy(0);
  for (const Measurement& found : measured(blank, {0, 1e300})) {
    check_white(found, 1e3);
    CHECK(found.features[kDead][0] > 0.9);
  }
}

TEST_CASE("a floor lifts only what lies below it, on any number of threads") {
  const Planes<float> planes = noisy();
  const Matrix plain = measured(planes, {})[0].features,
               raised = measured(planes, {1, 0})[0].features;
  CHECK(are_equal(measured(planes, {1e-4, 1e-4})[0].features, plain));
  CHECK(are_equal(measured(planes, {1, 0}, 3)[0].features, raised));
  Index below = 0, wrong = 0;
  for (const Index feature : kSpectra) {
    for (Index cell = 0; cell < kCells; ++cell) {
      const float before = plain[feature][cell], after = raised[feature][cell];
      below += before < -0.1;
      wrong += !(after > std::max(before, 0.0f) - 1e-4);
    }
  }
  CHECK(below > kCells);
  CHECK(wrong == 0);
}

}  // namespace lq::test
