// The one way into C++: check each array, take a view, release the GIL, call.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <memory>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "bindings/gil.hpp"
#include "simd/dispatch.hpp"
#include "simd/parallel.hpp"

namespace lq::bindings {

namespace py = pybind11;
using Array = const py::array&;
using MaybeArray = const std::optional<py::array>&;

void bind_fftw(py::module_&);
void bind_fourier(py::module_&);
void bind_frames(py::module_&);
void bind_patches(py::module_&);
void bind_pointwise(py::module_&);
void bind_priors(py::module_&);
void bind_trained(py::module_&);
void bind_survey(py::module_&);

// A rule, together with the curve that it points into.
struct Shrink {
  std::shared_ptr<const LqCurve> curve;
  Rule rule;
};

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

template <class T>
bool holds(Array array) {
  return array.dtype().equal(py::dtype::of<T>());
}

// Calls body(T()) for the precision of the array.
template <class Body>
auto with_precision(Array array, Body body) {
  return array.itemsize() == 4 ? body(float()) : body(double());
}

template <class T>
Input<T> input(Array array) {
  require(holds<T>(array), "an array has the wrong dtype");
  require(array.ndim() == 3 && array.size() > 0, "an array must have 3 axes, none of them empty");
  constexpr Index size = sizeof(T);
  const Index *shape = array.shape(), *strides = array.strides();
  require((strides[2] == size || shape[2] == 1) && strides[0] % size == 0 &&
              strides[1] % size == 0 && reinterpret_cast<std::uintptr_t>(array.data()) % size == 0,
          "an array must be aligned, with contiguous rows");
  return {static_cast<const T*>(array.data()),
          shape[0],
          shape[1],
          shape[2],
          strides[0] / size,
          strides[1] / size};
}

template <class T>
View<T> output(Array array) {
  const Input<T> v = input<T>(array);
  require(array.writeable(), "an output array is read-only");
  return {const_cast<T*>(v.data), v.channels, v.rows, v.width, v.channel_stride, v.row_stride};
}

template <class A, class B>
bool same_shape(const A& a, const B& b) {
  return a.channels == b.channels && a.rows == b.rows && a.width == b.width;
}

// A single channel or row is repeated to fit.
template <class T, class Model>
Input<T> input_like(Array array, const Model& model) {
  Input<T> v = input<T>(array);
  if (v.channels == 1 && model.channels > 1) v.channels = model.channels, v.channel_stride = 0;
  if (v.rows == 1 && model.rows > 1) v.rows = model.rows, v.row_stride = 0;
  require(same_shape(v, model), "the arrays' shapes differ");
  return v;
}

template <class T, class Model>
View<T> output_like(Array array, const Model& model) {
  const View<T> v = output<T>(array);
  require(same_shape(v, model), "the arrays' shapes differ");
  return v;
}

template <class T>
const T* vector_of(Array array, Index length) {
  require(holds<T>(array) && array.size() == length && (array.flags() & py::array::c_style) &&
              reinterpret_cast<std::uintptr_t>(array.data()) % sizeof(T) == 0,
          "a vector has the wrong dtype, length or layout");
  return static_cast<const T*>(array.data());
}

template <class T>
void per_channel(const std::vector<double>& values, Index channels, T (&out)[kMaxChannels]) {
  require(channels <= kMaxChannels && Index(values.size()) == channels,
          "one value is needed for each channel");
  for (Index c = 0; c < channels; ++c) out[c] = T(values[c]);
}

// Runs body(team) without the GIL. A signal handler that raises stops it.
inline void run(int threads, const std::function<void(Team&)>& body, bool calls_python = false) {
  bool was_interrupted = false;
  {
    Turn turn(!calls_python);
    const auto should_stop = [&] {
      if (turn.is_kept()) return turn.end(), false;
      py::gil_scoped_acquire gil;
      return was_interrupted = PyErr_CheckSignals() != 0;
    };
    Team team(threads, should_stop, turn.is_kept() ? Turn::kLength : Team::kPatience);
    body(team);
  }
  if (was_interrupted) throw py::error_already_set();
}

}  // namespace lq::bindings
