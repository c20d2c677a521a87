// The thresholding rules, and the steps of the priors.
#include <array>

#include "bindings/arrays.hpp"

namespace lq::bindings {

namespace {

using Curve = std::shared_ptr<LqCurve>;

// Taps are checked and converted once, not for every strip.
struct Taps {
  std::vector<Tap> taps;
  Index filters = 0;

  explicit Taps(const std::vector<std::tuple<int, int, int, int, double>>& entries) {
    for (const auto& [filter, dz, dy, dx, weight] : entries) {
      require(filter >= 0, "a filter's index must not be negative");
      taps.push_back({filter, dz, dy, dx, weight});
      filters = std::max<Index>(filters, filter + Index(1));
    }
  }
};

void threshold(const Shrink& shrink, Array values, Array out, int threads) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    require(out.writeable(), "an output array is read-only");
    const Index count = out.size();
    const T* from = vector_of<T>(values, count);
    T* to = const_cast<T*>(vector_of<T>(out, count));
    run([&] {
      parallel_for(count, 1 << 16, threads, 0, [&](Index begin, Index end, void*) {
        kernels<T>().threshold(shrink.rule, from + begin, to + begin, end - begin);
      });
    });
  });
}

void gradient_step(Array x, Index height, std::array<double, 3> axis_weights,
                   const std::vector<double>& channel_weights, Grouping grouping,
                   const Shrink& shrink, Index first, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    GradientStep<T> step{input<T>(x), height, {}, {}, grouping, &shrink.rule};
    require_strip(step.x, height, first, to);
    std::copy(axis_weights.begin(), axis_weights.end(), step.axis_weights);
    per_channel(channel_weights, to.channels, step.channel_weights);
    run<T>(gradient_scratch(to.channels, to.width),
           [&](T* scratch) { kernels<T>().gradient_step(step, first, to, scratch); });
  });
}

void filter_step(Array x, Index height, const Taps& bank, bool isotropic, const Shrink& shrink,
                 MaybeArray dual, MaybeArray next_dual, double dual_step, Index first, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    FilterStep<T> step{input<T>(x),  height,      bank.taps.data(), Index(bank.taps.size()),
                       bank.filters, isotropic,   &shrink.rule,     {},
                       {},           T(dual_step)};
    require_strip(step.x, height, first, to);
    require(to.channels == 1 && dual.has_value() == next_dual.has_value(),
            "filter_step takes one channel, and both duals or none");
    if (dual) {
      Input<T> shape = step.x;
      shape.channels = bank.filters;
      step.dual = input_like<T>(*dual, shape);
      step.next_dual = output_like<T>(*next_dual, shape);
    }
    run<T>(filter_scratch(bank.filters, to.width),
           [&](T* scratch) { kernels<T>().filter_step(step, first, to, scratch); });
  });
}

void bilateral(Array x, Index height, const Taps& bank, double sigma, Index first, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const Input<T> from = input<T>(x);
    const View<T> to = output<T>(out);
    require_strip(from, height, first, to);
    run([&] {
      kernels<T>().bilateral(from, height, bank.taps.data(), bank.taps.size(), T(sigma), first, to);
    });
  });
}

}  // namespace

void bind_priors(py::module_& module) {
  py::enum_<Grouping>(module, "Grouping")
      .value("separate", Grouping::separate)
      .value("isotropic", Grouping::isotropic)
      .value("edgewise", Grouping::edgewise);
  py::class_<LqCurve, Curve>(module, "LqCurve").def(py::init<double>());
  py::class_<Taps>(module, "Taps")
      .def(py::init<const std::vector<std::tuple<int, int, int, int, double>>&>());
  py::class_<Shrink>(module, "Shrink");
  const auto curve_arg = py::arg("curve").none(false);
  module.def(
      "lq_rule", [](Curve curve, double weight) { return Shrink{curve, lq_rule(*curve, weight)}; },
      curve_arg, py::arg("weight"));
  module.def("mixed_rule", [](double soft_weight, double half_weight) {
    return Shrink{nullptr, mixed_rule(soft_weight, half_weight)};
  });
  module.def("concatenated_rule", [](double slope, double curvature, double joint) {
    return Shrink{nullptr, concatenated_rule(slope, curvature, joint)};
  });
  module.def("blend_rule",
             [](double weight, double unit, std::array<double, 4> r, std::array<bool, 3> has) {
               return Shrink{nullptr, blend_rule(weight, unit, {r[0], r[1], r[2], r[3]}, has[0],
                                                 has[1], has[2])};
             });
  module.def("wiener_rule", [] { return Shrink{nullptr, wiener_rule()}; });
  module.def("eased_rule", [](double width) {
    require(width > 1 && width < 1e6, "width must be above 1, and finite");
    return Shrink{nullptr, eased_rule(width)};
  });
  module.def("threshold", threshold);
  module.def("gradient_step", gradient_step);
  module.def("filter_step", filter_step);
  module.def("bilateral", bilateral);
}

}  // namespace lq::bindings
