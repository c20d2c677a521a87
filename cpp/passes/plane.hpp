// A small image with memory of its own.
#pragma once

#include <vector>

#include "kernels/view.hpp"

namespace lq {

template <class T>
struct Plane {
  Plane(Index rows, Index columns, T value = T())
      : height(rows), width(columns), values(rows * columns, value) {}

  Index size() const { return height * width; }
  T& operator[](Index i) { return values[i]; }
  const T& operator[](Index i) const { return values[i]; }

  Index height, width;
  std::vector<T> values;
};

}  // namespace lq
