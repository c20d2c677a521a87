// What Python holds on to between calls, and the frames that more than one topic takes.
#pragma once

#include <tuple>

#include "bindings/arrays.hpp"
#include "passes/source.hpp"
#include "passes/transform.hpp"

namespace lq::bindings {

struct AnySource {
  std::tuple<Source<float>, Source<double>> either{};
  py::object held;  // whatever it points into

  bool is_single() const { return std::get<0>(either).shape.channels > 0; }

  template <class T>
  const Source<T>& as() const {
    require(is_single() == (sizeof(T) == 4), "a source has the wrong dtype");
    return std::get<Source<T>>(either);
  }
};

// make(T()) gives the Source<T>, for the precision of the array.
template <class Make, class... Held>
AnySource source_like(Array array, Make make, const Held&... held) {
  AnySource source{{}, py::make_tuple(array, held...)};
  with_precision(array, [&](auto precision) {
    std::get<Source<decltype(precision)>>(source.either) = make(precision);
  });
  return source;
}

class FftwPlan {
 public:
  // `is_known`: pyFFTW has the interface that this code knows. Calling any other may crash.
  FftwPlan(py::object plan, bool is_known);
  FftwPlan(const FftwPlan&) = delete;

  bool needs_gil() const { return transform_.plan == this; }

  // Checks how many values the plan's input and output span.
  template <class T>
  Transform spanning(Index in, Index out) const {
    require(
        real_size_ == sizeof(T) && in_bytes_ == in * real_size_ && out_bytes_ == out * real_size_,
        "a plan does not fit");
    return transform_;
  }

  // Transforms one run of values into another, as a pass does.
  void run(Array in, py::array out) const;

 private:
  static void execute_in_python(void* self, void* in, void* out);

  py::object plan_;
  void *in_, *out_;
  Index in_bytes_, out_bytes_, real_size_;
  Transform transform_;
};

// A (channel, z, y, x) array of pixels.
Frame frame_of(Array pixels);
Frame frame_of(Array pixels, Array matrix, Array offsets);

}  // namespace lq::bindings
