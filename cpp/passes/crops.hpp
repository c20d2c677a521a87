// A few boxes of values from a frame, and filters that keep only what they cover in full.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "kernels/view.hpp"

namespace lq {

struct Crops {
  std::array<Index, 4> shape;  // (crop, z, y, x)
  std::vector<float> values;

  Index size() const { return Index(values.size()); }

  Index stride(int axis) const {
    Index product = 1;
    while (++axis < 4) product *= shape[axis];
    return product;
  }

  Crops filtered(int axis, const std::vector<float>& taps) const {
    const Index inner = stride(axis), length = shape[axis] * inner, lost = taps.size() - 1;
    const Index kept = length - lost * inner, count = size() / length;
    Crops result{shape, std::vector<float>(count * kept)};
    result.shape[axis] -= lost;
    // Short rows are filtered as one long one, whose ends are then dropped.
    const Index lines = axis == 3 ? count : 1, span = (lines - 1) * length + kept;
    std::vector<float> sums(span);
    for (Index first = 0; first < count; first += lines) {
      for (Index t = 0; t <= lost; ++t) {
        const float *from = &values[first * length + t * inner], tap = taps[t];
        for (Index i = 0; i < span; ++i) sums[i] = (t ? sums[i] : 0) + tap * from[i];
      }
      for (Index i = 0; i < lines; ++i)
        std::copy_n(&sums[i * length], kept, &result.values[(first + i) * kept]);
    }
    return result;
  }

  // visit(a value, the next one along the axis)
  template <class Visit>
  void each_pair(int axis, Visit visit) const {
    const Index inner = stride(axis), length = shape[axis] * inner;
    for (Index first = 0; first < size(); first += length) {
      for (Index i = first; i < first + length - inner; ++i) visit(values[i], values[i + inner]);
    }
  }
};

}  // namespace lq
