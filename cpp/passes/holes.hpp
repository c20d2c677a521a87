// Conjugate gradients over the holes of an image, for the system (1 - A) y = 0.
#pragma once

#include <vector>

#include "kernels/view.hpp"

namespace lq {

// Between the calls, the caller leaves A of `direction` in `explained`; before `start`, A of `y`.
class HoleSearch {
 public:
  // `holes` has one channel, or one for each row of the sensor; `basis` turns those into y's.
  HoleSearch(Input<bool> holes, std::vector<double> basis, Index channels);

  bool is_empty() const { return runs_.empty(); }

  // Each gives every channel's largest residual. `direction` must be 0 outside the holes.
  template <class T>
  std::vector<double> start(Input<T> y, Input<T> explained, View<T> direction);
  template <class T>
  std::vector<double> step(View<T> y, Input<T> explained, View<T> direction);

  const Input<bool> shape;  // of the images, with no data

 private:
  struct Run {
    Index row, first, count;
  };

  template <class T, class Visit>
  void each(View<T> image, Visit visit) const;
  template <class T>
  std::vector<double> misfit(Input<T> image, Input<T> explained) const;
  template <class T>
  std::vector<double> turn(double momentum, View<T> direction);

  std::vector<Run> runs_;
  Index count_ = 0;
  std::vector<char> is_free_;  // (sensor channel, hole), or empty if all are
  std::vector<double> basis_, residual_, search_;
  double size_ = 0;
};

}  // namespace lq
