// The pointwise kernels, and pixels in and out.
#include "bindings/arrays.hpp"

namespace lq::bindings {

namespace {

void data_step(Array measured, Array blurred, const Shrink* outliers,
               const std::vector<double>& ceilings, MaybeArray dual, double dual_step, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    DataStep<T> step{};
    step.measured = input_like<T>(measured, to);
    step.blurred = input_like<T>(blurred, to);
    step.outliers = outliers ? &outliers->rule : nullptr;
    per_channel(ceilings, to.channels, step.ceilings);
    if (dual) step.dual = output_like<T>(*dual, to);
    step.dual_step = T(dual_step);
    run([&] { kernels<T>().data_step(step, to); });
  });
}

void combine(const std::vector<std::pair<double, py::array>>& terms, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    std::vector<Input<T>> views;
    std::vector<T> weights;
    for (const auto& [weight, array] : terms) {
      views.push_back(input_like<T>(array, to));
      weights.push_back(T(weight));
    }
    run([&] { kernels<T>().combine(views.data(), weights.data(), int(views.size()), to); });
  });
}

template <bool Divide>
void pairwise(Array a, Array b, double floor, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    const Input<T> left = input_like<T>(a, to), right = input_like<T>(b, to);
    const auto kernel = Divide ? kernels<T>().quotient : kernels<T>().product;
    run([&] { kernel(left, right, T(floor), to); });
  });
}

void prominence(Array x, const std::vector<py::array>& neighbours, bool crowded, double slack,
                Array out) {
  require(neighbours.size() == kNeighbours, "eight neighbours are needed");
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    const Input<T> from = input_like<T>(x, to);
    Input<T> around[kNeighbours];
    for (int k = 0; k < kNeighbours; ++k) around[k] = input_like<T>(neighbours[k], to);
    run([&] { kernels<T>().prominence(from, around, crowded, T(slack), to); });
  });
}

template <class Planes>
Pixels describe(Array array, const Planes& planes, Array matrix, Array offsets) {
  const Index channels = planes.channels;
  require(array.ndim() == 3 && array.shape(0) == channels && array.shape(1) == planes.rows &&
              array.shape(2) == planes.width && channels <= kMaxChannels,
          "the pixels do not match the planes");
  const bool wide = holds<double>(array), word = holds<std::uint16_t>(array);
  const bool byte = holds<std::uint8_t>(array);
  require(wide || word || byte || holds<float>(array), "the pixels have an unsupported dtype");
  Pixels pixels{};
  pixels.data = static_cast<char*>(const_cast<void*>(array.data()));
  pixels.sample = byte   ? Sample::uint8
                  : word ? Sample::uint16
                  : wide ? Sample::float64
                         : Sample::float32;
  pixels.channel_stride = array.strides(0);
  pixels.row_stride = array.strides(1);
  pixels.column_stride = array.strides(2);
  const double* entries = vector_of<double>(matrix, channels * channels);
  const double* shifts = vector_of<double>(offsets, channels);
  for (Index c = 0; c < channels; ++c) {
    std::copy_n(entries + c * channels, channels, pixels.matrix[c]);
    pixels.offsets[c] = shifts[c];
  }
  return pixels;
}

bool read_pixels(Array array, Array matrix, Array offsets, Array out) {
  return with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    const Pixels pixels = describe(array, to, matrix, offsets);
    bool finite;
    run([&] { finite = kernels<T>().read_pixels(pixels, to); });
    return finite;
  });
}

bool write_pixels(Array planes, Array matrix, Array offsets, Array out) {
  return with_precision(planes, [&](auto precision) {
    using T = decltype(precision);
    const Input<T> from = input<T>(planes);
    require(out.writeable(), "an output array is read-only");
    const Pixels pixels = describe(out, from, matrix, offsets);
    bool finite = false;
    run<T>(from.channels * scratch_pitch(from.width),
           [&](T* scratch) { finite = kernels<T>().write_pixels(from, pixels, scratch); });
    return finite;
  });
}

}  // namespace

void bind_pixels(py::module_& module) {
  module.attr("MAX_CHANNELS") = kMaxChannels;
  module.def("data_step", data_step);
  module.def("combine", combine);
  module.def("quotient", pairwise<true>);
  module.def("product", pairwise<false>);
  module.def("prominence", prominence);
  module.def("read_pixels", read_pixels);
  module.def("write_pixels", write_pixels);
}

}  // namespace lq::bindings
