// The whole-array kernels of the patch prior, split by OpenMP.
#include "bindings/arrays.hpp"

namespace lq::bindings {

namespace {

// Pixel rows to a band of references: two bands with one between them touch no pixel in common.
constexpr Index kBandRows = 48;

template <class Planes, class Matches>
Lattice checked_lattice(const Planes& x, Index step, Index shift, const Matches& matches,
                        Index first, Index end) {
  require(x.rows >= kSearchHeight + kPatch - 1 && x.width >= kSearchWidth + kPatch - 1,
          "the grid is smaller than the search window");
  require(step >= 1 && step <= kPatch && shift >= 0 && shift < step, "bad lattice");
  const Lattice lattice{step, shift};
  const Index members = matches.width / 2;
  require(matches.channels == lattice.count(x.rows) && matches.rows == lattice.count(x.width) &&
              matches.width % 2 == 0 && members >= 2 && members <= kMaxGroup &&
              (members & (members - 1)) == 0,
          "the matches do not fit the lattice");
  require(first >= 0 && first <= end && end <= matches.channels, "bad range of lattice rows");
  return lattice;
}

void match(Array guide, Index step, Index shift, Index first, Index end, Array matches,
           int threads) {
  const Input<float> x = input<float>(guide);
  const View<std::int8_t> out = output<std::int8_t>(matches);
  const Lattice lattice = checked_lattice(x, step, shift, out, first, end);
  run([&] {
    parallel_for(end - first, 4, threads, 0, [&](Index begin, Index stop, void*) {
      active_level().match(x, lattice, first + begin, first + stop, out);
    });
    release_team();
  });
}

void patch_step(Array x, MaybeArray pilot, Index spacing, Index shift, Index first, Index end,
                Array matches, Array scales, const Shrink& shrink, Array window, Array sums,
                Array weights, int threads) {
  with_precision(x, [&](auto precision) {
    using T = decltype(precision);
    PatchStep<T> step{};
    step.x = input<T>(x);
    step.pilot = input_like<T>(pilot.value_or(x), step.x);
    step.matches = input<std::int8_t>(matches);
    step.lattice = checked_lattice(step.x, spacing, shift, step.matches, first, end);
    const Index width = step.matches.width / 2 * kPatch;
    step.scales = {vector_of<T>(scales, step.x.channels * kPatch * width),
                   step.x.channels,
                   kPatch,
                   width,
                   kPatch * width,
                   width};
    step.rule = &shrink.rule;
    step.window = vector_of<T>(window, kPatch);
    step.sums = output_like<T>(sums, step.x);
    step.weights = output_like<T>(weights, step.x);
    const Index stride = step.x.row_stride;
    require(step.pilot.row_stride == stride && step.sums.row_stride == stride &&
                step.weights.row_stride == stride,
            "the planes' row strides differ");
    if (!pilot) step.pilot = {};
    const Index band = (kBandRows + spacing - 1) / spacing, bands = (end - first + band - 1) / band;
    run([&] {
      for (Index parity = 0; parity < 2; ++parity) {
        parallel_for((bands + 1 - parity) / 2, 1, threads, 0, [&](Index begin, Index stop, void*) {
          for (Index i = begin; i < stop; ++i) {
            const Index top = first + (2 * i + parity) * band;
            kernels<T>().patch_step(step, top, std::min(top + band, end));
          }
        });
      }
      release_team();
    });
  });
}

void patch_average(Array sums, Array weights, Array window, Index first, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const Input<T> total = input<T>(sums), corners = input_like<T>(weights, total);
    const View<T> to = output<T>(out);
    require_strip(total, total.rows, first, to);
    const T* shape = vector_of<T>(window, kPatch);
    run<T>(scratch_pitch(to.width), [&](T* scratch) {
      kernels<T>().patch_average(total, corners, shape, first, to, scratch);
    });
  });
}

}  // namespace

void bind_patches(py::module_& module) {
  module.attr("PATCH") = kPatch;
  module.attr("LEAST_PATCH_GRID") = kSearchWidth + kPatch - 1;
  module.def("lattice_count", [](Index length, Index step, Index shift) {
    require(step >= 1, "bad lattice");
    return Lattice{step, shift}.count(length);
  });
  module.def("match", match);
  module.def("patch_step", patch_step);
  module.def("patch_average", patch_average);
}

}  // namespace lq::bindings
