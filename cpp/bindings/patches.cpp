// The whole-array kernels of the patch prior, split by OpenMP.
#include "bindings/objects.hpp"

namespace lq::bindings {

namespace {

// Pixel rows to a band of references: two bands with one between them touch no pixel in common.
constexpr Index kBandRows = 48;

template <class Planes, class Matches>
Lattice checked_lattice(const Planes& x, Index step, Index shift, const Matches& matches) {
  require(x.rows >= kSearchHeight + kPatch - 1 && x.width >= kSearchWidth + kPatch - 1,
          "the grid is smaller than the search window");
  require(step >= 1 && step <= kPatch && shift >= 0 && shift < step, "bad lattice");
  const Lattice lattice{step, shift};
  const Index members = matches.width / 2;
  require(matches.channels == lattice.count(x.rows) && matches.rows == lattice.count(x.width) &&
              matches.width % 2 == 0 && members >= 2 && members <= kMaxGroup &&
              (members & (members - 1)) == 0,
          "the matches do not fit the lattice");
  return lattice;
}

void match(Array guide, Index step, Index shift, Array matches, int threads) {
  const Input<float> x = input<float>(guide);
  const View<std::int8_t> out = output<std::int8_t>(matches);
  const Lattice lattice = checked_lattice(x, step, shift, out);
  const Index end = out.channels;
  run(threads, [&](Team& team) {
    team.each((end + 3) / 4, 0, [&](Index i, void*) {
      active_level().match(x, lattice, 4 * i, std::min(4 * i + 4, end), out);
    });
  });
}

void patch_step(Array x, Index spacing, Index shift, Array matches, Array scales,
                const Shrink& shrink, Array window, Array sums, Array weights, int threads) {
  with_precision(x, [&](auto precision) {
    using T = decltype(precision);
    PatchStep<T> step{};
    step.x = input<T>(x);
    step.matches = input<std::int8_t>(matches);
    step.lattice = checked_lattice(step.x, spacing, shift, step.matches);
    const Index end = step.matches.channels;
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
    require(step.sums.row_stride == stride && step.weights.row_stride == stride,
            "the planes' row strides differ");
    const Index band = (kBandRows + spacing - 1) / spacing, bands = (end + band - 1) / band;
    run(threads, [&](Team& team) {
      for (Index parity = 0; parity < 2; ++parity) {
        team.each((bands + 1 - parity) / 2, 0, [&](Index i, void*) {
          const Index top = (2 * i + parity) * band;
          kernels<T>().patch_step(step, top, std::min(top + band, end));
        });
      }
    });
  });
}

AnySource patch_average(Array sums, Array weights, Array window) {
  return source_like(
      sums,
      [&](auto precision) {
        using T = decltype(precision);
        const Input<T> total = input<T>(sums), corners = input_like<T>(weights, total);
        const T* shape = vector_of<T>(window, kPatch);
        const auto fill = [=](const Strip<T>& s) {
          kernels<T>().patch_average(total, corners, shape, s.first, s.out,
                                     static_cast<T*>(s.scratch));
        };
        return Source<T>{total, fill, scratch_pitch(total.width) * Index(sizeof(T)), kPatch};
      },
      weights, window);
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
