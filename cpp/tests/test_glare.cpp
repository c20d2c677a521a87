// Points of light are drawn, clipped and found again.
#include <map>

#include "harness.hpp"
#include "passes/glare.hpp"

namespace lq::test {

namespace {

constexpr Index kHeight = 51, kWidth = 57;
constexpr float kGround = -0.8f;

constexpr Index at(Index y, Index x) { return y * kWidth + x; }

// Lopsided, with its peak off the centre.
Plane<float> comet() {
  Plane<float> psf(5, 7);
  float total = 0;
  for (Index i = 0; i < psf.size(); ++i) {
    const double y = i / 7 - 1.0, x = i % 7 - 4.0;
    total += psf[i] = float(std::exp(-y * y / 4 - x * x / 9 - x * y / 8));
  }
  for (float& value : psf.values) value /= total;
  return psf;
}

double shone(const std::vector<Light>& lights, const Plane<float>& psf, Index i) {
  double total = 0;
  for (const Light& light : lights) {
    const Index y = i / kWidth - light.at / kWidth + psf.height / 2,
                x = i % kWidth - light.at % kWidth + psf.width / 2;
    if (y >= 0 && y < psf.height && x >= 0 && x < psf.width)
      total += light.flux * psf[y * psf.width + x];
  }
  return total;
}

// With no more of a rim than the fit asks for.
Plane<float> clipped(const std::vector<Light>& lights, const Plane<float>& psf) {
  Plane<float> values(kHeight, kWidth, NAN);
  for (Index y = psf.height; y < kHeight - psf.height; ++y) {
    for (Index x = psf.width; x < kWidth - psf.width; ++x)
      values[at(y, x)] = float(std::min(kGround + shone(lights, psf, at(y, x)), 0.0));
  }
  return values;
}

struct Patch {
  double flux = 0, y = 0, x = 0;
};

Patch patch_near(const std::vector<Light>& lights, Index place, Index reach) {
  Patch p;
  for (const Light& light : lights) {
    const Index y = light.at / kWidth - place / kWidth, x = light.at % kWidth - place % kWidth;
    if (std::abs(y) <= reach && std::abs(x) <= reach)
      p.flux += light.flux, p.y += light.flux * y, p.x += light.flux * x;
  }
  return {p.flux, p.y / p.flux, p.x / p.flux};
}

}  // namespace

TEST_CASE("a point's image has the measures of its PSF, without the taps that cannot be seen") {
  Plane<float> psf(3, 6);
  psf.values = {1e-5f, 0, 0, 0, 0, 0, 0, 0.01f, 0.5f, 0.2f, 0, 0, -0.1f, 0, 0.04f, 0.25f, 0, 0};
  const PointImage image(psf);
  CHECK(image.taps.size() == 5);
  CHECK((image.peak.y == 0 && image.peak.x == -1 && image.peak.weight == 0.5f));
  CHECK((image.reach[0] == 1 && image.reach[1] == 2));
  CHECK((image.extent[0] == 2 && image.extent[1] == 2));
  CHECK(image.steepest[0] == doctest::Approx(0.71));
  CHECK(image.steepest[1] == doctest::Approx(0.54));
  const double along_y = 0.29 * 0.71, along_x = 0.01 + 0.45 - 0.44 * 0.44;
  CHECK(image.radius == doctest::Approx(std::sqrt(along_y + along_x)));
}

TEST_CASE("a PSF of one tap is a point, which changes two differences along each axis") {
  const PointImage image(Plane<float>(1, 1, 1));
  CHECK((image.reach[0] == 0 && image.extent[1] == 1 && image.radius == 0));
  for (const int kind : {1, 2}) {
    REQUIRE(image.changes[kind].size() == 2);
    const PsfTap before = image.changes[kind][0], own = image.changes[kind][1];
    CHECK((before.y == -(kind == 2) && before.x == -(kind == 1) && before.weight == -1));
    CHECK((own.y == 0 && own.x == 0 && own.weight == 1));
  }
}

TEST_CASE("the image of lights is their convolution with the PSF, up to the plane's corners") {
  const Plane<float> psf = comet();
  const std::vector<Light> lights = {
      {at(2, 3), 2}, {at(20, 20), 5}, {at(21, 23), 3}, {at(kHeight - 3, kWidth - 4), 1}};
  const Plane<float> glare = image_of(lights, PointImage(psf), kHeight, kWidth);
  for (Index i = 0; i < glare.size(); ++i)
    REQUIRE(glare[i] == doctest::Approx(shone(lights, psf, i)));
}

TEST_CASE("clipped lights are found with their places and fluxes") {
  const Plane<float> psf = comet();
  const std::vector<Light> lights = {{at(15, 17), 20}, {at(33, 38), 40}, {at(34, 16), 28}};
  const Glare fit = fit_glare(clipped(lights, psf), kGround, PointImage(psf), 48);
  for (const Light& light : lights) {
    const Patch found = patch_near(fit.lights, light.at, 3);
    CHECK(found.flux == doctest::Approx(light.flux).epsilon(0.05));
    CHECK(std::hypot(found.y, found.x) < 0.2);
  }
  for (const Light& light : fit.lights) CHECK(light.flux > 0);
  CHECK(fit.after < 0.02 * fit.before);
  CHECK(fit.explained > fit.before - fit.after);
}

TEST_CASE("a light at the rim is fitted from the part that is seen") {
  const Plane<float> psf = comet();
  for (const Index place : {at(6, 7), at(kHeight - 6, kWidth - 9)}) {
    const Glare fit = fit_glare(clipped({{place, 25}}, psf), kGround, PointImage(psf), 16);
    // The flux that falls outside is not known, but the glare inside is.
    const Plane<float> values = clipped({{place, 25}}, psf);
    for (Index i = 0; i < values.size(); ++i) {
      if (values[i] < 0) CHECK(std::abs(values[i] - shone(fit.lights, psf, i) - kGround) < 0.1);
    }
  }
}

TEST_CASE("with nothing clipped, nothing seen or no lights allowed, none are found") {
  const Plane<float> psf = comet();
  const PointImage image(psf);
  for (const Glare& fit : {fit_glare(clipped({{at(20, 20), 5}}, psf), kGround, image, 16),
                           fit_glare(Plane<float>(1, 1, NAN), kGround, image, 16),
                           fit_glare(clipped({{at(20, 20), 50}}, psf), kGround, image, 0)}) {
    CHECK(fit.lights.empty());
    CHECK(fit.explained == 0);
    CHECK(fit.after == fit.before);
  }
}

TEST_CASE("a lamp becomes an even patch with the same flux, and a point stays a point") {
  const std::vector<Light> patches = solid({{at(9, 10), 3},
                                            {at(11, 10), 3},
                                            {at(10, 9), 3},
                                            {at(10, 11), 3.3f},
                                            {at(30, 0), 7},
                                            {at(29, kWidth - 1), 2}},
                                           kWidth);
  std::map<Index, float> fluxes;
  for (const Light& light : patches) fluxes[light.at] += light.flux;
  REQUIRE(fluxes.size() == 9 + 2);
  for (Index k = 0; k < 9; ++k)
    CHECK(fluxes[at(9 + k / 3, 9 + k % 3)] == doctest::Approx(12.3 / 9));
  CHECK(fluxes[at(30, 0)] == 7);
  CHECK(fluxes[at(29, kWidth - 1)] == 2);
  CHECK(solid({}, kWidth).empty());
}

TEST_CASE("a lamp in a corner keeps its flux, and does not wrap round") {
  for (const Index x : {Index(0), kWidth - 4}) {
    const std::vector<Light> patch =
        solid({{at(0, x), 2}, {at(3, x), 1}, {at(0, x + 3), 1}, {at(3, x + 3), 1}}, kWidth);
    for (const Light& light : patch) CHECK(light.at >= 0);
    CHECK(patch_near(patch, at(0, x), 7).flux == doctest::Approx(5));
  }
}

TEST_CASE("the surface brightness of squares is their flux per pixel, and a geometric mean") {
  const PointImage image(comet());
  // A square has pi / 3 of the area of a disc with its moments.
  const auto of_square = [](double flux) { return doctest::Approx(flux * 3 / kPi).epsilon(1e-3); };
  std::vector<Light> lights;
  for (Index k = 0; k < 9; ++k) lights.push_back({at(10 + k / 3, 10 + k % 3), 4});
  CHECK(surface_brightness(lights, image, kWidth) == of_square(4));
  lights.push_back({at(40, 40), 36});
  CHECK(surface_brightness(lights, image, kWidth) == of_square(12));
}

}  // namespace lq::test
