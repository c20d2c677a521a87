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

// `weights` are analysis, synthesis, down and guide; with hidden features, also around, up, own
// and carry. `gates` has a row for each channel.
AnySource trained_step(Array x, const std::vector<py::array>& weights, Index shift, Array gates,
                       MaybeArray before, MaybeArray state) {
  return source_like(
      x,
      [&](auto precision) {
        using T = decltype(precision);
        const Input<T> from = input<T>(x);
        require((weights.size() == 4 || weights.size() == 8) && (shift == 0 || shift == 1) &&
                    from.channels <= kMaxChannels,
                "bad stage");
        TrainedStep step{};
        step.height = from.rows, step.shift = shift, step.hidden = weights.size() == 8;
        const Index stride = step.hidden ? 3 : 2, n = 4 * stride * stride,
                    hidden = step.hidden * kHiddenFeatures;
        const auto take = [&](int i, Index size) { return vector_of<float>(weights[i], size); };
        const float *analysis = take(0, n * n), *synthesis = take(1, n * n);
        step.down = take(2, (hidden ? hidden : n) * n), step.guide = take(3, hidden ? hidden : n);
        if (hidden)
          step.around = take(4, 9 * hidden * hidden), step.up = take(5, n * hidden),
          step.own = take(6, n), step.carry = take(7, hidden);
        const Input<float> features{nullptr,
                                    from.channels,
                                    patch_count(from.rows, stride),
                                    hidden * patch_pitch(from.width, stride),
                                    0,
                                    0};
        if (before) step.before = input_like<float>(*before, features);
        if (state) step.state = output_like<float>(*state, features);
        const float* gate = vector_of<float>(gates, from.channels * (2 * n + hidden));
        const auto scaled = std::make_shared<std::vector<float>>(from.channels * 2 * n * n);
        for (Index c = 0; c < from.channels; ++c, gate += 2 * n + hidden) {
          float *forward = scaled->data() + c * 2 * n * n, *back = forward + n * n;
          for (Index k = 0; k < n; ++k) {
            for (Index i = 0; i < n; ++i)
              forward[k * n + i] = analysis[k * n + i] * gate[k],
                              back[i * n + k] = synthesis[k * n + i] / gate[k];
          }
          step.channels[c] = {forward, back, gate + n, gate + 2 * n};
        }
        const Index reach = (hidden ? 3 : 2) * stride - 1;
        const auto fill = [step, from, reach, scaled](const Strip<T>& s) {
          kernels<T>().trained_step(step, s.window.data ? s.window : from,
                                    s.window.data ? s.first - reach : 0, s.first, s.resumed, s.out,
                                    static_cast<float*>(s.scratch));
        };
        return Source<T>{from, fill,
                         trained_scratch(step, from.channels, from.width) * Index(sizeof(float)),
                         reach, from.data};
      },
      weights, gates, before, state);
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
  module.def("trained_step", trained_step);
  module.def("state_shape", [](Index height, Index width) {
    return std::pair(patch_count(height, 3), kHiddenFeatures * patch_pitch(width, 3));
  });
}

}  // namespace lq::bindings
