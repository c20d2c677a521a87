#include "passes/inpaint.hpp"

#include <cmath>
#include <utility>

namespace lq {

namespace {

constexpr int kMostSteps = 40;
constexpr float kTolerance = 2e-3f;  // of the RMS force on a pixel, for values that span 1

// A known pixel, and the offsets to its four neighbours: 0 where there is none.
struct Cross {
  Index at;
  int offsets[4];

  float laplacian(const Plane<float>& plane) const {
    const float* v = &plane[at];
    return v[offsets[0]] + v[offsets[1]] + v[offsets[2]] + v[offsets[3]] - 4 * v[0];
  }
};

Cross cross_at(const Plane<float>& values, Index at) {
  Cross cross{at, {-1, 1, int(-values.width), int(values.width)}};
  for (int& offset : cross.offsets) offset *= !std::isnan(values[at + offset]);
  return cross;
}

// A start for the pixels with no confidence: the mean of the nearest others along both axes,
// weighted by nearness.
void interpolate(Plane<float>& values, const Plane<float>& confidence,
                 const std::vector<Index>& holes) {
  std::vector<float> sums(holes.size()), weights(holes.size());
  Plane<int> distances(values.height, values.width);
  for (const Index step : {Index(-1), Index(1), -values.width, values.width}) {
    for (std::size_t n = 0; n < holes.size(); ++n) {
      const std::size_t k = step < 0 ? n : holes.size() - 1 - n;
      const Index i = holes[k];
      const int distance = distances[i] = 1 + (confidence[i + step] > 0 ? 0 : distances[i + step]);
      const float found = values[i + distance * step];
      if (!std::isnan(found)) sums[k] += found / distance, weights[k] += 1.0f / distance;
    }
  }
  for (std::size_t k = 0; k < holes.size(); ++k) {
    if (weights[k] > 0) values[holes[k]] = sums[k] / weights[k];
  }
}

}  // namespace

// Conjugate gradients, with the diagonal as the preconditioner.
void inpaint(Plane<float>& values, const Plane<float>& confidence) {
  struct Free : Cross {
    float confidence, inverse, residual, response;
  };
  std::vector<Free> free;
  std::vector<Cross> bent;
  std::vector<Index> holes;
  Plane<char> is_bent(values.height, values.width);
  for (Index i = 0; i < values.size(); ++i) {
    if (confidence[i] >= kCertain || std::isnan(values[i])) continue;
    free.push_back({cross_at(values, i), confidence[i], 1 / (20 + confidence[i]), 0, 0});
    if (confidence[i] == 0) holes.push_back(i);
    for (const int offset : free.back().offsets) {
      if (!std::exchange(is_bent[i + offset], true)) bent.push_back(cross_at(values, i + offset));
    }
    if (!std::exchange(is_bent[i], true)) bent.push_back(free.back());
  }
  interpolate(values, confidence, holes);
  Plane<float> search(values.height, values.width), bends = search;
  for (const Cross& b : bent) bends[b.at] = b.laplacian(values);
  for (Free& f : free) f.residual = -f.laplacian(bends);
  float previous = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    float size = 0, curvature = 0;
    for (const Free& f : free) size += f.residual * f.residual * f.inverse;
    if (20 * size <= kTolerance * kTolerance * free.size()) break;
    const float memory = step ? size / previous : 0;
    for (const Free& f : free) search[f.at] = f.residual * f.inverse + memory * search[f.at];
    for (const Cross& b : bent) bends[b.at] = b.laplacian(search);
    for (Free& f : free) {
      f.response = f.laplacian(bends) + f.confidence * search[f.at];
      curvature += search[f.at] * f.response;
    }
    if (!(curvature > 0)) break;
    const float length = size / curvature;
    for (Free& f : free) values[f.at] += length * search[f.at], f.residual -= length * f.response;
    previous = size;
  }
}

}  // namespace lq
