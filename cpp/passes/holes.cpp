#include "passes/holes.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <numeric>

namespace lq {

namespace {

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 1e-100);
}

}  // namespace

HoleSearch::HoleSearch(Input<bool> holes, std::vector<double> basis, Index channels)
    : shape{nullptr, channels, holes.rows, holes.width, 0, 0}, basis_(std::move(basis)) {
  std::vector<char> any(holes.width);
  const auto next = [&](char value, Index from) {
    const void* found = std::memchr(any.data() + from, value, holes.width - from);
    return found ? static_cast<const char*>(found) - any.data() : holes.width;
  };
  for (Index r = 0; r < holes.rows; ++r) {
    std::memcpy(any.data(), holes.row(0, r), holes.width);
    for (Index c = 1; c < holes.channels; ++c)
      std::transform(any.begin(), any.end(), holes.row(c, r), any.begin(), std::bit_or());
    for (Index first = next(1, 0), end; first < holes.width; first = next(1, end)) {
      end = next(0, first);
      runs_.push_back({r, first, end - first});
      count_ += end - first;
    }
  }
  if (holes.channels == 1) return;
  is_free_.resize(channels * count_);
  each(holes, [&](bool is_hole, Index i) { is_free_[i] = is_hole; });
}

// visit(the value at a hole, its place among those of all channels)
template <class T, class Visit>
void HoleSearch::each(View<T> image, Visit visit) const {
  Index i = 0;
  for (Index c = 0; c < image.channels; ++c) {
    for (const Run& run : runs_) {
      T* values = image.row(c, run.row) + run.first;
      for (Index x = 0; x < run.count; ++x) visit(values[x], i + x);
      i += run.count;
    }
  }
}

template <class T>
std::vector<double> HoleSearch::misfit(Input<T> image, Input<T> explained) const {
  const Index channels = shape.channels;
  std::vector<double> all(channels * count_), sensed(channels);
  each(image, [&](T value, Index i) { all[i] = value; });
  each(explained, [&](T value, Index i) { all[i] -= value; });
  for (Index i = 0; i < count_ && !is_free_.empty(); ++i) {
    for (Index s = 0; s < channels; ++s) {
      sensed[s] = 0;
      for (Index c = 0; c < channels && is_free_[s * count_ + i]; ++c)
        sensed[s] += basis_[c * channels + s] * all[c * count_ + i];
    }
    for (Index c = 0; c < channels; ++c)
      all[c * count_ + i] =
          std::inner_product(sensed.begin(), sensed.end(), &basis_[c * channels], 0.0);
  }
  return all;
}

template <class T>
std::vector<double> HoleSearch::turn(double momentum, View<T> direction) {
  each(direction,
       [&](T& value, Index i) { value = T(search_[i] = momentum * search_[i] - residual_[i]); });
  std::vector<double> largest(shape.channels);
  for (Index c = 0; c < shape.channels; ++c) {
    for (Index i = c * count_; i < (c + 1) * count_; ++i)
      largest[c] = std::max(largest[c], std::abs(residual_[i]));
  }
  return largest;
}

template <class T>
std::vector<double> HoleSearch::start(Input<T> y, Input<T> explained, View<T> direction) {
  search_ = residual_ = misfit(y, explained);
  size_ = dot(residual_, residual_);
  return turn(0, direction);
}

template <class T>
std::vector<double> HoleSearch::step(View<T> y, Input<T> explained, View<T> direction) {
  const std::vector<double> response = misfit<T>(direction, explained);
  search_.resize(response.size()), residual_.resize(response.size());
  // The floor keeps rounding from passing for curvature.
  const double length = size_ / std::max(dot(search_, response), 1e-6 * dot(search_, search_));
  each(y, [&](T& value, Index i) {
    value += T(length * search_[i]);
    residual_[i] += length * response[i];
  });
  const double before = size_;
  size_ = dot(residual_, residual_);
  return turn(size_ / before, direction);
}

template std::vector<double> HoleSearch::start(Input<float>, Input<float>, View<float>);
template std::vector<double> HoleSearch::start(Input<double>, Input<double>, View<double>);
template std::vector<double> HoleSearch::step(View<float>, Input<float>, View<float>);
template std::vector<double> HoleSearch::step(View<double>, Input<double>, View<double>);

}  // namespace lq
