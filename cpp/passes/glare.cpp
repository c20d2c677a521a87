// The scene without its lights, values - K lights, should be smooth. Where a pixel is clipped that
// is only a lower bound. This is a non-negative least-squares fit with one-sided terms, solved by
// adding the most useful points in turn and descending along one flux at a time.
#include "passes/glare.hpp"

#include <algorithm>
#include <cmath>

namespace lq {

namespace {

constexpr float kVisible = 1e-3f, kStrong = 0.03f, kFlatTop = 0.97f;  // of the peak
constexpr float kValueWeight = 0.15f;                                 // beside that of a difference
constexpr Index kLampSize = 5;
constexpr int kSweeps = 5, kRounds = 12;
// A term that is slack counts this much towards the curvature, since a step may make it bind.
constexpr float kCaution = 0.05f;

class Misfit {
 public:
  Misfit(const Plane<float>& values, float ground, const PointImage& image)
      : terms_(3 * values.size(), {0, 0, 0}) {
    const Index count = values.size(), width = values.width;
    for (int kind = 0; kind < 3; ++kind) {
      const Index next = kind == 2 ? width : kind;
      for (Index i = 0; i + next < count; ++i) {
        const float own = values[i], other = kind ? values[i + next] : ground;
        if (std::isnan(own - other)) continue;
        terms_[kind * count + i] = {(own - other) * (kind ? 1 : kValueWeight),
                                    own < 0 ? -HUGE_VALF : 0, other < 0 ? HUGE_VALF : 0};
      }
      for (const PsfTap& t : image.changes[kind])
        stencil_.push_back({kind * count + t.y * width + t.x, t.weight});
    }
  }

  // The change of a point's flux that would fit best, and what it would gain.
  std::pair<float, float> best_change(Index at) const {
    float slope = 0, curvature = 1e-12f;
    for (const Light& s : stencil_) {
      const Term& term = terms_[at + s.at];
      const float excess = term.excess();
      slope += s.flux * excess;
      curvature += s.flux * s.flux * (excess == term.residual ? 1 : kCaution);
    }
    return {slope / curvature, slope * slope / curvature};
  }

  void add(Index at, float flux) {
    for (const Light& s : stencil_) terms_[at + s.at].residual -= flux * s.flux;
  }

  // Of all the terms, and of the one-sided ones.
  std::pair<double, double> squares() const {
    double all = 0, clipped = 0;
    for (const Term& term : terms_) {
      const float square = term.excess() * term.excess();
      all += square, clipped += term.low == 0 || term.high == 0 ? square : 0;
    }
    return {all, clipped};
  }

 private:
  struct Term {
    float residual, low, high;
    float excess() const { return std::min(std::max(residual, low), high); }
  };
  std::vector<Term> terms_;
  std::vector<Light> stencil_;
};

// Of lights about a place, with each filling its pixel.
struct Moments {
  Moments(const std::vector<Light>& lights, Index origin, Index width) {
    for (const Light& light : lights) {
      const double down = light.at / width - origin / width,
                   across = light.at % width - origin % width;
      flux += light.flux, y += light.flux * down, x += light.flux * across;
      yy += light.flux * down * down, xx += light.flux * across * across,
          yx += light.flux * down * across;
    }
    y /= flux, x /= flux;
    yy = yy / flux - y * y + 1 / 12.0, xx = xx / flux - x * x + 1 / 12.0, yx = yx / flux - y * x;
  }

  double flux = 0, y = 0, x = 0, yy = 0, xx = 0, yx = 0;
};

bool are_within(float distance, const Light& a, const Light& b, Index width) {
  return std::hypot(a.at / width - b.at / width, a.at % width - b.at % width) <= distance;
}

}  // namespace

PointImage::PointImage(const Plane<float>& psf) : peak{0, 0, 0}, reach{}, steepest{} {
  const float most = *std::max_element(psf.values.begin(), psf.values.end());
  const auto visible = [&](Index y, Index x) {
    const bool inside = y >= 0 && y < psf.height && x >= 0 && x < psf.width;
    return inside && psf[y * psf.width + x] >= kVisible * most ? psf[y * psf.width + x] : 0;
  };
  std::vector<float> profiles[] = {std::vector<float>(psf.height), std::vector<float>(psf.width)};
  Index first[] = {psf.height, psf.width}, last[] = {0, 0};
  double total = 0, means[2] = {}, squares = 0;
  for (Index y = -1; y < psf.height; ++y) {
    for (Index x = -1; x < psf.width; ++x) {
      const PsfTap tap{y - psf.height / 2, x - psf.width / 2, visible(y, x)};
      const float changed[] = {kValueWeight * tap.weight, tap.weight - visible(y, x + 1),
                               tap.weight - visible(y + 1, x)};
      for (int kind = 0; kind < 3; ++kind) {
        if (changed[kind] != 0) changes[kind].push_back({tap.y, tap.x, changed[kind]});
      }
      if (tap.weight <= 0) continue;
      taps.push_back(tap);
      total += tap.weight, squares += tap.weight * (y * y + x * x);
      for (int axis = 0; axis < 2; ++axis) {
        const Index place = axis ? x : y;
        steepest[axis] = std::max(steepest[axis], profiles[axis][place] += tap.weight);
        reach[axis] = std::max(reach[axis], std::abs(axis ? tap.x : tap.y));
        means[axis] += tap.weight * place;
        if (tap.weight >= kStrong * most)
          first[axis] = std::min(first[axis], place), last[axis] = std::max(last[axis], place);
      }
    }
  }
  for (int axis = 0; axis < 2; ++axis) extent[axis] = last[axis] - first[axis] + 1;
  const double centre = (means[0] * means[0] + means[1] * means[1]) / (total * total);
  // Of a flat top, the middle: a light that barely clips does so only there.
  double nearest = HUGE_VAL;
  for (const PsfTap& tap : taps) {
    const double distance = std::hypot(tap.y + psf.height / 2 - means[0] / total,
                                       tap.x + psf.width / 2 - means[1] / total);
    if (tap.weight >= kFlatTop * most && distance < nearest) nearest = distance, peak = tap;
  }
  radius = float(std::sqrt(std::max(squares / total - centre, 0.0)));
}

Glare fit_glare(const Plane<float>& values, float ground, const PointImage& image,
                Index most_lights) {
  Misfit misfit(values, ground, image);
  const auto [all, clipped] = misfit.squares();
  // The PSF's peak must fall on a clipped pixel.
  std::vector<Index> candidates;
  for (Index i = 0; i < values.size(); ++i) {
    if (values[i] == 0) candidates.push_back(i - image.peak.y * values.width - image.peak.x);
  }
  std::vector<Light> lights, offers;
  float least_gain = 0;
  for (int round = 0; round < kRounds && Index(lights.size()) < most_lights; ++round) {
    offers.clear();
    for (const Index at : candidates) {
      const auto [flux, gain] = misfit.best_change(at);
      if (flux > 0 && gain > least_gain) offers.push_back({at, gain});
    }
    if (offers.empty()) break;
    std::sort(offers.begin(), offers.end(), [](const Light& a, const Light& b) {
      return std::pair(a.flux, a.at) > std::pair(b.flux, b.at);
    });
    if (round == 0) least_gain = 5e-4f * offers[0].flux;
    // Lights that lie apart can join in one round.
    const std::size_t known = lights.size();
    for (const Light& offer : offers) {
      const auto is_near = [&](const Light& other) {
        return std::abs(other.at / values.width - offer.at / values.width) < image.extent[0] &&
               std::abs(other.at % values.width - offer.at % values.width) < image.extent[1];
      };
      if (std::any_of(lights.begin() + known, lights.end(), is_near)) continue;
      lights.push_back({offer.at, 0});
      candidates.erase(std::find(candidates.begin(), candidates.end(), offer.at));
    }
    for (int sweep = 0; sweep < kSweeps; ++sweep) {
      for (auto light = lights.rbegin(); light != lights.rend(); ++light) {
        const float change = std::max(misfit.best_change(light->at).first, -light->flux);
        if (change != 0) misfit.add(light->at, change), light->flux += change;
      }
    }
  }
  lights.erase(std::remove_if(lights.begin(), lights.end(), [](Light l) { return l.flux <= 0; }),
               lights.end());
  const auto [all_after, clipped_after] = misfit.squares();
  return {lights, clipped, clipped_after, all - all_after};
}

Plane<float> image_of(const std::vector<Light>& lights, const PointImage& image, Index height,
                      Index width) {
  Plane<float> glare(height, width);
  for (const Light& light : lights) {
    for (const PsfTap& t : image.taps) glare[light.at + t.y * width + t.x] += light.flux * t.weight;
  }
  return glare;
}

std::vector<Light> solid(std::vector<Light> lights, Index width) {
  std::sort(lights.begin(), lights.end(), [](Light a, Light b) { return a.flux < b.flux; });
  std::vector<Light> result;
  while (!lights.empty()) {
    const Light brightest = lights.back();
    const auto first = std::stable_partition(lights.begin(), lights.end(), [&](const Light& other) {
      return !are_within(kLampSize, brightest, other, width);
    });
    const Moments m({first, lights.end()}, brightest.at, width);
    lights.erase(first, lights.end());
    const std::size_t known = result.size();
    const Index row = brightest.at / width, column = brightest.at % width;
    for (Index down = -std::min(kLampSize, row); down <= kLampSize; ++down) {
      for (Index across = -std::min(kLampSize, column);
           across <= std::min(kLampSize, width - 1 - column); ++across) {
        const double y = down - m.y, x = across - m.x;
        // A uniform disc ends two standard deviations from its centre.
        if (m.xx * y * y - 2 * m.yx * y * x + m.yy * x * x <= 4 * (m.yy * m.xx - m.yx * m.yx))
          result.push_back({brightest.at + down * width + across, 0});
      }
    }
    if (result.size() == known) result.push_back(brightest);
    for (std::size_t i = known; i < result.size(); ++i)
      result[i].flux = float(m.flux / (result.size() - known));
  }
  return result;
}

float surface_brightness(const std::vector<Light>& lights, const PointImage& image, Index width) {
  double logs = 0, total = 1e-30;
  for (const Light& light : lights) {
    std::vector<Light> near;
    std::copy_if(lights.begin(), lights.end(), std::back_inserter(near), [&](const Light& other) {
      return are_within(std::max(3.0f, 1.5f * image.radius), light, other, width);
    });
    const Moments m(near, light.at, width);
    logs += light.flux * std::log(m.flux / (6.28 * (m.yy + m.xx))), total += light.flux;
  }
  return float(std::exp(logs / total));
}

}  // namespace lq
