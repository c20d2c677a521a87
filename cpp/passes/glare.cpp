// The scene without its lights, values - K lights, should be smooth. Where a pixel is clipped that
// is only a lower bound. This is a non-negative least-squares fit with one-sided terms, solved by
// adding the most useful points in turn and descending along one flux at a time.
#include "passes/glare.hpp"

#include <algorithm>
#include <cmath>

namespace lq {

namespace {

constexpr float kVisible = 1e-3f, kStrong = 0.03f;  // of the peak
constexpr float kValueWeight = 0.15f;               // beside that of a difference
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
      if (tap.weight > peak.weight) peak = tap;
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

float surface_brightness(const std::vector<Light>& lights, const PointImage& image, Index width) {
  const float near = std::max(3.0f, 1.5f * image.radius);
  double logs = 0, total = 1e-30;
  for (const Light& light : lights) {
    double flux = 0, down = 0, across = 0, squares = 0;
    for (const Light& other : lights) {
      const double y = other.at / width - light.at / width, x = other.at % width - light.at % width;
      if (y * y + x * x > near * near) continue;
      flux += other.flux, down += other.flux * y, across += other.flux * x;
      squares += other.flux * (y * y + x * x);
    }
    const double variance = squares / flux - (down * down + across * across) / (flux * flux);
    logs += light.flux * std::log(flux / (6.28 * variance + 1)), total += light.flux;
  }
  return float(std::exp(logs / total));
}

}  // namespace lq
