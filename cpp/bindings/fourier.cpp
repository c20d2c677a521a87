// The kernels of the Fourier step and of the border.
#include "bindings/arrays.hpp"

namespace lq::bindings {

namespace {

void require_radix(int radix, Index width) {
  require(radix >= 1 && radix <= kMaxRadix && (radix == 1 || width % (2 * radix) == 0),
          "the radix must divide the length");
}

template <bool Inverse>
void radix_stage(Array in, Array out, int radix, Array twiddles) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    const Input<T> from = input_like<T>(in, to);
    require_radix(radix, to.width);
    const T* table = radix > 1 ? vector_of<T>(twiddles, to.width) : nullptr;
    run([&] { (Inverse ? kernels<T>().merge : kernels<T>().split)(from, to, radix, table); });
  });
}

template <class T>
const T* untangling_table(Input<T> rows, Input<T> columns, int radix, MaybeArray twiddles) {
  require_radix(radix, rows.width);
  require(rows.width % 2 == 0 && columns.channels == rows.channels &&
              columns.rows == rows.width / 2 + (twiddles ? 1 : 0) && columns.width == 2 * rows.rows,
          "the columns do not match the rows");
  return twiddles ? vector_of<T>(*twiddles, rows.width) : nullptr;
}

void scatter(Array rows, Array columns, int radix, MaybeArray twiddles) {
  with_precision(rows, [&](auto precision) {
    using T = decltype(precision);
    const Input<T> from = input<T>(rows);
    const View<T> to = output<T>(columns);
    const T* table = untangling_table<T>(from, to, radix, twiddles);
    run([&] { kernels<T>().scatter(from, to, radix, table); });
  });
}

void gather(Array columns, Array rows, int radix, MaybeArray twiddles) {
  with_precision(rows, [&](auto precision) {
    using T = decltype(precision);
    const Input<T> from = input<T>(columns);
    const View<T> to = output<T>(rows);
    const T* table = untangling_table<T>(to, from, radix, twiddles);
    run([&] { kernels<T>().gather(from, to, radix, table); });
  });
}

void solve(Array transfer, Array data, MaybeArray pull, Array outer, Array inner, double power,
           const std::vector<double>& rho, double cutoff, double scale, Array estimate,
           MaybeArray blurred) {
  with_precision(estimate, [&](auto precision) {
    using T = decltype(precision);
    Solve<T> s{};
    s.estimate = output<T>(estimate);
    s.transfer = input_like<T>(transfer, s.estimate);
    s.data = input_like<T>(data, s.estimate);
    if (pull) s.pull = input_like<T>(*pull, s.estimate);
    if (blurred) s.blurred = output_like<T>(*blurred, s.estimate);
    s.outer = vector_of<T>(outer, s.estimate.rows);
    s.inner = input_like<T>(inner, s.estimate);
    s.power = T(power), s.cutoff = T(cutoff), s.scale = T(scale);
    per_channel(rho, s.estimate.channels, s.rho);
    run([&] { kernels<T>().solve(s); });
  });
}

void multiply(Array spectrum, Array transfer, bool conjugate, double scale, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    const Input<T> a = input_like<T>(spectrum, to), k = input_like<T>(transfer, to);
    run([&] { kernels<T>().multiply(a, k, conjugate, T(scale), to); });
  });
}

void extrapolate(Array before, Array after, Array psf, Array decay, double ridge, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    Gap<T> gap{input<T>(before), {}, input<T>(psf), nullptr, ridge, output<T>(out)};
    gap.after = input_like<T>(after, gap.before);
    gap.decay = vector_of<double>(decay, gap.out.width);
    require(gap.before.width == gap.out.width && gap.psf.width == gap.out.width,
            "the lines' lengths differ");
    run<char>(64 * gap_scratch(gap.before.rows, gap.psf.rows, gap.out.rows),
              [&](char* scratch) { kernels<T>().extrapolate(gap, scratch); });
  });
}

}  // namespace

void bind_fourier(py::module_& module) {
  module.attr("MAX_RADIX") = kMaxRadix;
  module.def("split", radix_stage<false>);
  module.def("merge", radix_stage<true>);
  module.def("scatter", scatter);
  module.def("gather", gather);
  module.def("solve", solve);
  module.def("multiply", multiply);
  module.def("extrapolate", extrapolate);
}

}  // namespace lq::bindings
