// The measure of counted light, on fields whose noise law is known.
#include "harness.hpp"
#include "passes/light.hpp"

namespace lq::test {

namespace {

const Crops kPsf{{1, 1, 3, 3}, {.05f, .1f, .05f, .1f, .4f, .1f, .05f, .1f, .05f}};
constexpr double kGround = 0.1, kBase = 4e-6, kGain = 1e-4;

// A ground, and on one side a smooth hill.
Crops field(std::array<Index, 4> shape) {
  std::mt19937 engine(1);
  std::normal_distribution<double> normal;
  Crops crops{shape, {}};
  for (Index i = 0; i < shape[0] * crops.stride(0); ++i) {
    const double wave = std::max(std::sin(2 * kPi * i / std::max<Index>(shape[3], 200)), 0.0);
    const double light = 0.7 * std::pow(wave, 4);
    crops.values.push_back(kGround + light + std::sqrt(kBase + kGain * light) * normal(engine));
  }
  return crops;
}

}  // namespace

TEST_CASE("the ground and the noise law are found, past holes and a hot pixel") {
  const std::array<Index, 4> shapes[] = {{100, 1, 1, 600}, {3, 1, 100, 200}, {2, 9, 20, 200}};
  for (int ndim = 1; ndim <= 3; ++ndim) {
    Crops crops = field(shapes[ndim - 1]);
    crops.values[777] = 100;
    for (Index i = 0; i < crops.size(); i += 997) crops.values[i] = NAN;
    const CountedLight light = measure_light(crops, kPsf, ndim).value();
    CHECK(std::abs(light.ground - kGround) < 1e-3);
    CHECK(std::abs(light.base / kBase - 1) < 0.15);
    CHECK(std::abs(light.gain / kGain - 1) < 0.15);
    CHECK(std::abs(light.whiteness - 1) < 0.1);
    CHECK(light.certainty > 4);
    CHECK(light.pointness < 0.1);
    CHECK(!light.has_stars);
  }
}

TEST_CASE("thin crops are measured, and too few values are not") {
  for (const Index side : {1, 2, 3, 5}) {
    CHECK(measure_light(field({1, side, side, 200}), kPsf, 3).has_value());
    CHECK(measure_light(field({1, 1, 200, side}), kPsf, 2).has_value());
    CHECK(!measure_light(field({1, 1, side, side}), kPsf, 2).has_value());
  }
}

}  // namespace lq::test
