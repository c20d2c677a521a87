#include "passes/detail.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "simd/dispatch.hpp"

namespace lq {

namespace {

// No pattern repeats after both steps, and no line of print fits between two rows.
constexpr Index kRowStep = 7, kLag = 5;
constexpr Index kRowsPerCell = 4, kMostCellsAlong = 48;
// The share of the cells that hold detail. Above it an even spread finds enough of them.
constexpr double kAmple = 0.3;
// What plain cells keep of the samples, for the noise; and a weight that specks cannot outdo.
constexpr double kPlainShare = 0.25, kLeastWeight = 0.002;

// The mean square of differences in each cell.
std::vector<double> energies(const Frame& frame, Index down, Index across) {
  const Index width = frame.width, size = frame.channels * width;
  std::vector<float> memory(2 * size + width);
  float *row = memory.data(), *above = row + size, *__restrict squares = above + size;
  std::vector<double> found;
  for (Index cell = 0; cell < frame.depth * down; ++cell) {
    const Index top = cell % down * frame.height / down;
    const Index height = (cell % down + 1) * frame.height / down - top;
    std::fill_n(squares, width, 0.0f);
    for (Index i = 0; i < kRowsPerCell; ++i, std::swap(row, above)) {
      const Index y = top + (2 * i + 1) * height / (2 * kRowsPerCell);
      kernels<float>().read_pixels(frame.from(cell / down, y, 0),
                                   {row, frame.channels, 1, width, width, width});
      for (Index c = 0; c < size; c += width) {
        const float *a = row + c, *b = i ? above + c : a;
        for (Index x = kLag; x < width; ++x)
          squares[x] += (a[x] - a[x - kLag]) * (a[x] - a[x - kLag]) + (a[x] - b[x]) * (a[x] - b[x]);
      }
    }
    for (Index k = 0; k < across; ++k) {
      const Index left = std::max(k * width / across, kLag), right = (k + 1) * width / across;
      found.push_back(std::accumulate(squares + left, squares + right, 0.0f) / (right - left));
    }
  }
  return found;
}

// The fractional index at which rising sums reach this share of the last.
double place_of(const double* sums, Index count, double share) {
  const double wanted = share * sums[count - 1];
  const Index i = std::upper_bound(sums, sums + count - 1, wanted) - sums;
  const double before = i ? sums[i - 1] : 0;
  return i + std::min((wanted - before) / (sums[i] - before), 1 - 1e-9);
}

}  // namespace

Detail::Detail(const Frame& frame)
    : frame_(frame),
      down_(std::min(frame.height / (kRowStep * kRowsPerCell), kMostCellsAlong)),
      across_(std::min(frame.width / (kRowStep * kRowsPerCell), kMostCellsAlong)) {
  if (down_ < 2 || across_ < 2) return;
  std::vector<double> weights = energies(frame, down_, across_);
  if (!std::isfinite(std::accumulate(weights.begin(), weights.end(), 0.0))) return;
  std::vector<double> sorted = weights;
  std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 10, sorted.end());
  // Noise alone stays under this. Weights level off above it, so that a sun draws no more.
  const double plain = 2 * sorted[sorted.size() / 10] + 1e-12;
  double share = 0;
  for (double& weight : weights) {
    const double excess = weight > plain ? 1 - plain / weight : 0;
    weight = excess * excess, share += weight / weights.size();
  }
  if (share >= kAmple || share == 0) return;
  const double even = (kLeastWeight + kPlainShare * share) / (1 - share / kAmple);
  double total = 0;
  for (Index i = 0; i < Index(weights.size()); ++i) {
    masses_.push_back((i % across_ ? masses_.back() : 0) + weights[i] + even);
    if ((i + 1) % across_ == 0) rows_.push_back(total += masses_.back());
  }
}

void Detail::move(std::int64_t* corner, Index height, Index width) const {
  const double share = (corner[0] + (corner[1] + height / 2.0) / frame_.height) / frame_.depth;
  const double row = place_of(rows_.data(), rows_.size(), share);
  const double column =
      place_of(&masses_[Index(row) * across_], across_, (corner[2] + width / 2.0) / frame_.width);
  corner[0] = Index(row) / down_;
  const double y = (row / down_ - corner[0]) * frame_.height, x = column / across_ * frame_.width;
  corner[1] = std::clamp<Index>(std::lround(y - height / 2.0), 0, frame_.height - height);
  corner[2] = std::clamp<Index>(std::lround(x - width / 2.0), 0, frame_.width - width);
}

}  // namespace lq
