// The thresholding rules, and the steps of the priors.
#include "bindings/objects.hpp"

namespace lq::bindings {

namespace {

using Curve = std::shared_ptr<LqCurve>;

// Taps are checked and converted once, not for every strip.
struct Taps {
  std::vector<Tap> taps;
  Index filters = 0, reach = 0;

  explicit Taps(const std::vector<std::tuple<int, int, int, int, double>>& entries) {
    for (const auto& [filter, dz, dy, dx, weight] : entries) {
      require(filter >= 0, "a filter's index must not be negative");
      taps.push_back({filter, dz, dy, dx, weight});
      filters = std::max<Index>(filters, filter + Index(1));
      reach = std::max({reach, 2 * std::abs(Index(dz)), 2 * std::abs(Index(dy))});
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
    constexpr Index kPiece = 1 << 16;
    run(threads, [&](Team& team) {
      team.each((count + kPiece - 1) / kPiece, 0, [&](Index i, void*) {
        const Index first = i * kPiece;
        kernels<T>().threshold(shrink.rule, from + first, to + first,
                               std::min(kPiece, count - first));
      });
    });
  });
}

template <class T>
Input<T> whole_planes(Array x, Index height) {
  const Input<T> planes = input<T>(x);
  require(height > 0 && planes.rows % height == 0, "height must divide the rows");
  return planes;
}

AnySource gradient_step(Array x, Index height, std::array<double, 3> axis_weights,
                        const std::vector<double>& channel_weights, Grouping grouping,
                        const Shrink& shrink) {
  return source_like(x, [&](auto precision) {
    using T = decltype(precision);
    GradientStep<T> whole{whole_planes<T>(x, height), height, {}, {}, grouping, nullptr};
    std::copy(axis_weights.begin(), axis_weights.end(), whole.axis_weights);
    per_channel(channel_weights, whole.x.channels, whole.channel_weights);
    const auto fill = [=](const Strip<T>& s) {
      GradientStep<T> step = whole;
      step.rule = &shrink.rule;
      if (s.window.data) step.x = s.window, step.height = s.window.rows;
      kernels<T>().gradient_step(step, s.window.data ? 1 : s.first, s.out,
                                 static_cast<T*>(s.scratch));
    };
    const Index bytes = gradient_scratch(whole.x.channels, whole.x.width) * sizeof(T);
    return Source<T>{whole.x, fill, bytes, 1, whole.x.data};
  });
}

AnySource filter_step(Array x, Index height, const Taps& bank, bool isotropic, const Shrink& shrink,
                      MaybeArray dual, MaybeArray next_dual, double dual_step) {
  return source_like(
      x,
      [&](auto precision) {
        using T = decltype(precision);
        FilterStep<T> whole{whole_planes<T>(x, height),
                            height,
                            nullptr,
                            Index(bank.taps.size()),
                            bank.filters,
                            isotropic,
                            nullptr,
                            {},
                            {},
                            T(dual_step)};
        require(whole.x.channels == 1 && dual.has_value() == next_dual.has_value(),
                "filter_step takes one channel, and both duals or none");
        if (dual) {
          Input<T> shape = whole.x;
          shape.channels = bank.filters;
          whole.dual = input_like<T>(*dual, shape);
          whole.next_dual = output_like<T>(*next_dual, shape);
        }
        const auto fill = [=](const Strip<T>& s) {
          FilterStep<T> step = whole;
          step.taps = bank.taps.data(), step.rule = &shrink.rule;
          kernels<T>().filter_step(step, s.first, s.out, static_cast<T*>(s.scratch));
        };
        return Source<T>{whole.x, fill,
                         filter_scratch(bank.filters, whole.x.width) * Index(sizeof(T)),
                         bank.reach};
      },
      dual, next_dual);
}

AnySource bilateral(Array x, Index height, const Taps& bank, double sigma) {
  return source_like(x, [&](auto precision) {
    using T = decltype(precision);
    const Input<T> from = whole_planes<T>(x, height);
    const auto fill = [=](const Strip<T>& s) {
      kernels<T>().bilateral(from, height, bank.taps.data(), bank.taps.size(), T(sigma), s.first,
                             s.out);
    };
    return Source<T>{from, fill, 0, bank.reach};
  });
}

AnySource count_step(Array ahead, Array correction, Array seen, Array x, Array next, Index height,
                     std::array<double, 3> smoothing, double edge, double momentum) {
  return source_like(
      ahead,
      [&](auto precision) {
        using T = decltype(precision);
        const Input<T> from = whole_planes<T>(ahead, height);
        require(from.channels == 1, "counts come one channel at a time");
        const CountStep<T> step{from,
                                input_like<T>(correction, from),
                                input_like<T>(seen, from),
                                output_like<T>(x, from),
                                output_like<T>(next, from),
                                height,
                                {T(smoothing[0]), T(smoothing[1]), T(smoothing[2])},
                                T(edge),
                                T(momentum)};
        const auto fill = [=](const Strip<T>& s) {
          kernels<T>().count_step(step, s.first, s.out, static_cast<T*>(s.scratch));
        };
        // It reads only `ahead` beyond a strip, and that is never pending.
        return Source<T>{from, fill, 3 * scratch_pitch(from.width) * Index(sizeof(T))};
      },
      correction, seen, x, next);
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
  module.def("threshold", threshold);
  module.def("gradient_step", gradient_step);
  module.def("filter_step", filter_step);
  module.def("bilateral", bilateral);
  module.def("count_step", count_step);
}

}  // namespace lq::bindings
