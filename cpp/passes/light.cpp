#include "passes/light.hpp"

#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>

#include "passes/noise_law.hpp"

namespace lq {

namespace {

using Box = std::array<Index, 4>;  // finds the local level; its first side is 1

constexpr Box kBoxes[] = {{1, 1, 1, 9}, {1, 1, 5, 5}, {1, 3, 5, 5}};
constexpr Index kLeastSample = 32;
constexpr double kMostCounts = 1e6;
constexpr double kMostGain = 5;  // a count, in units of the ground's noise
constexpr double kStarry = 4.5;
constexpr double kEven = 0.53;  // mean |noise| squared, over the variance: 2 / pi if Gaussian

double sum_of_squares(const Crops& crops) {
  return std::transform_reduce(crops.values.begin(), crops.values.end(), 1e-30, std::plus(),
                               [](float value) { return value == value ? value * value : 0.0; });
}

Crops above(Crops crops, double threshold) {
  for (float& value : crops.values) value = std::max(value - float(threshold), 0.f);  // keeps NaN
  return crops;
}

// A hot or dead pixel that outdoes the scene would outweigh it in every measure.
void drop_lone_extremes(Crops& crops, const Crops& psf) {
  float top = -INFINITY, bottom = INFINITY;
  crops.each_pair(3, [&](float a, float b) {
    if (a > top && b > top) top = std::min(a, b);
    if (a < bottom && b < bottom) bottom = std::max(a, b);
  });
  Values profile(psf.shape[3] + 1);
  for (Index i = 0; i < psf.size(); ++i) profile[i % psf.shape[3]] += std::abs(psf.values[i]);
  std::sort(profile.rbegin(), profile.rend());
  const float room =
      (top - bottom) * (1.5 * profile[0] / std::max(profile[1], profile[0] / 20) - 1);
  if (!(room > 0)) return;
  for (float& value : crops.values)
    value = value > top + room || value < bottom - room ? NAN : value;
}

Crops box_means(Crops crops, const Box& box) {
  for (int axis = 1; axis < 4; ++axis) {
    if (box[axis] > 1) crops = crops.filtered(axis, std::vector(box[axis], 1.f / box[axis]));
  }
  return crops;
}

// The highest difference that fits the box, or a half of it, at white noise's own level.
Crops roughness(Crops crops, const Box& box, Index parts) {
  for (int axis = 1; axis < 4; ++axis) {
    if (box[axis] == 1) continue;
    const Index order = 2 * ((box[axis] / 2 + parts - 1) / parts), rim = (box[axis] - order) / 2;
    std::vector<float> taps(box[axis]);
    taps[rim] = 1;
    for (Index i = 0; i < order; ++i) taps[rim + i + 1] = -taps[rim + i] * (order - i) / (i + 1);
    crops = crops.filtered(axis, taps);  // whole taps cancel a level exactly
    const float scale =
        1 / std::sqrt(std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.f));
    for (float& value : crops.values) value *= scale;
  }
  return crops;
}

// The places of the finite values, from the least to the greatest. A radix sort.
std::vector<std::uint32_t> order_of(const std::vector<float>& values) {
  constexpr int kBits = 11, kMask = (1 << kBits) - 1;
  std::vector<std::uint64_t> items;
  items.reserve(values.size());
  for (std::uint32_t i = 0, bits; i < values.size(); ++i) {
    std::memcpy(&bits, &values[i], sizeof bits);
    bits ^= bits >> 31 ? ~0u : 1u << 31;
    if (std::isfinite(values[i])) items.push_back(std::uint64_t(bits) << 32 | i);
  }
  std::vector<std::uint64_t> sorted(items.size());
  for (int shift = 32; shift < 64; shift += kBits) {
    std::vector<std::uint32_t> starts(kMask + 1);
    for (const std::uint64_t item : items) ++starts[item >> shift & kMask];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0u);
    for (const std::uint64_t item : items) sorted[starts[item >> shift & kMask]++] = item;
    items.swap(sorted);
  }
  return {items.begin(), items.end()};
}

// How steep the bright things are within a plane, against a blurred point.
double pointness(const Crops& bright, const Crops& psf, const Box& box) {
  const auto steepness = [&](const Crops& crops) {
    double slopes = 0;
    for (const int axis : {2, 3}) {
      if (bright.shape[axis] == 1) continue;
      crops.each_pair(axis, [&](float a, float b) {
        if (std::abs(a - b) > 0) slopes += (a - b) * (a - b);
      });
    }
    return slopes / sum_of_squares(crops);
  };
  Crops padded{psf.shape, {}};
  for (int axis = 1; axis < 4; ++axis) padded.shape[axis] += 2 * (box[axis] - 1);
  padded.values.resize(padded.stride(0));
  for (Index row = 0; row < psf.shape[1] * psf.shape[2]; ++row) {
    const Index z = row / psf.shape[2] + box[1] - 1, y = row % psf.shape[2] + box[2] - 1;
    std::copy_n(&psf.values[row * psf.shape[3]], psf.shape[3],
                &padded.values[z * padded.stride(1) + y * padded.stride(2) + box[3] - 1]);
  }
  return steepness(bright) / (steepness(box_means(padded, box)) + 1e-30);
}

// Whether a few peaks stand far out of the bends that are found elsewhere.
bool has_stars(const Crops& levels, const Crops& psf) {
  const Index step = std::max(std::lround(0.4231 / std::sqrt(sum_of_squares(psf))), 3L);
  const Index height = levels.shape[2], width = levels.shape[3];
  if (std::min(height, width) <= 2 * step + 4) return false;
  const Index planes = levels.size() / (height * width);
  const Index every = planes * (height - 2 * step) * (width - 2 * step) / 8192 + 1;
  std::vector<float> bends;
  float peak = -INFINITY;
  for (Index row = 0, skipped = 0; row < planes * height; ++row) {
    if (row % height < step || row % height >= height - step) continue;
    for (Index x = step; x < width - step; ++x) {
      const float* at = &levels.values[row * width + x];
      const float a = at[-step], b = at[step], c = at[-step * width], d = at[step * width];
      const float bend = std::abs(*at - (a + b + c + d) / 4);
      if (bend == bend) peak = std::max(peak, *at - std::max(std::max(a, b), std::max(c, d)));
      if (skipped-- == 0) bends.push_back(bend == bend ? bend : 0), skipped = every - 1;
    }
  }
  const auto high = bends.begin() + std::lround(0.97 * (bends.size() - 1));
  std::nth_element(bends.begin(), high, bends.end());
  return peak > kStarry * *high;
}

// Of neighbours along x, with a floor for a PSF that is sharp that way.
double likeness(const Crops& crops) {
  double products = 0;
  crops.each_pair(3, [&](float a, float b) {
    if (std::abs(a * b) > 0) products += a * b;
  });
  return 0.01 + products / sum_of_squares(crops);
}

}  // namespace

std::optional<CountedLight> measure_light(Crops crops, const Crops& psf, int ndim) {
  drop_lone_extremes(crops, psf);
  Box box = kBoxes[ndim - 1];
  for (int axis = 1; axis < 4; ++axis) box[axis] = std::min(box[axis], (crops.shape[axis] - 1) | 1);
  const Crops levels = box_means(crops, box);
  const std::vector<std::uint32_t> order = order_of(levels.values);
  const Index count = order.size();
  if (count < kLeastSample) return std::nullopt;
  const auto sorted = [&](const Crops& all) {
    std::vector<float> values(count);
    for (Index i = 0; i < count; ++i) values[i] = all.values[order[i]];
    return values;
  };
  const std::vector<float> level = sorted(levels), rough = sorted(roughness(crops, box, 1));
  const auto quantile = [&](double share) { return double(level[Index(share * count)]); };
  const double ground = quantile(0.1), median = quantile(0.5);
  const Bins bins(count);
  const Values fine = bins.variances(rough),
               coarse = bins.variances(sorted(roughness(crops, box, 2)));
  Values heights, ratios;
  double mean = 0;
  for (Index i = 0; i < bins.size(); ++i) {
    heights.push_back(bins.mean(i, level, [](float value) { return value; }) - ground);
    ratios.push_back(fine[i] / coarse[i]);
    mean += heights[i] * bins.count(i) / count;
  }
  NoiseLaw law(heights, fine, bins);
  const double of_level = std::sqrt(law.base / (box[1] * box[2] * box[3]));
  const Crops excess = above(levels, median + 3 * of_level);
  double cubes = 0;
  for (const double value : excess.values) cubes += value > 0 ? value * value * value : 0;
  const double bright = median - ground + 3 * of_level + cubes / sum_of_squares(excess);

  // Noise is everywhere in the bright parts. What a clean edge leaves is here and there.
  Values lit_variances, lit_ratios, evenness;
  for (Index i = 0; i < bins.size(); ++i) {
    if (heights[i] <= 0.1 * std::min(bright, heights.back()) && i + 1 < bins.size()) continue;
    lit_variances.push_back(fine[i]), lit_ratios.push_back(ratios[i]);
    const double size = bins.mean(i, rough, [](float value) { return std::abs(value); });
    const double power = bins.mean(i, rough, [](float value) { return value * value; });
    evenness.push_back(size * size / (power + 1e-30));
  }
  if (median_of(evenness) <= kEven || !law.rises(heights, fine)) law.certainty = 0;

  const auto darker = [&](const Values& all, Index parts) {
    return Values(all.begin(), all.begin() + std::max<Index>(bins.size() / parts, 1));
  };
  CountedLight light{};
  light.has_stars = ndim == 2 && has_stars(levels, psf);
  if (light.has_stars && !law.certainty) {  // what was measured is how a few bright stars bend
    law.base = std::min(law.base, 2 * median_of(darker(fine, 2)));
    law.gain = std::min(law.gain, kMostGain * std::sqrt(law.base));
  }
  const double noise = std::sqrt(law.base), dark_spread = quantile(0.3) - quantile(0.02);
  const Values darkest = darker(fine, 4);
  Index pinned = 0;
  crops.each_pair(3, [&](float a, float b) { pinned += a >= 1 && b >= 1; });
  light.ground = ground, light.base = law.base, light.certainty = law.certainty;
  light.gain = std::max({law.gain, noise / 30, 1 / kMostCounts});
  light.haze = std::sqrt(std::max(std::pow(dark_spread, 2) - std::pow(1.53 * of_level, 2), 0.0));
  light.median = std::max(median - ground - 1.28 * of_level, 0.0);
  light.mean = std::max(mean, 0.0), light.bright = std::max(bright, 1e-6);
  light.growth =
      median_of(lit_variances) * darkest.size() / std::reduce(darkest.begin(), darkest.end());
  light.whiteness = std::min(median_of(lit_ratios), median_of(ratios));
  light.ground_whiteness = median_of(darker(ratios, 2));
  light.pointness = pointness(excess, psf, box);
  light.softness = likeness(above(crops, median + 3 * noise)) / std::max(likeness(psf), 0.01);
  light.is_clipped = 1 < pinned && pinned < 0.1 * crops.size();
  return light;
}

}  // namespace lq
