// The trained steps: of photographs, and of counted light.
#include "bindings/objects.hpp"

namespace lq::bindings {

namespace {

struct Prepared {
  TrainedStep step;
  std::shared_ptr<std::vector<float>> scaled;  // which the step points into
};

// `weights` are analysis, synthesis, down and guide; with hidden features, also around, up, own
// and carry. `gates` has a row for each channel.
Prepared prepared(Index channels, Index height, const std::vector<py::array>& weights, Index shift,
                  Array gates) {
  require((weights.size() == 4 || weights.size() == 8) && (shift == 0 || shift == 1) &&
              channels <= kMaxChannels,
          "bad stage");
  TrainedStep step{};
  step.height = height, step.shift = shift, step.hidden = weights.size() == 8;
  const Index n = step.hidden ? 36 : 16, hidden = step.hidden * kHiddenFeatures;
  const auto take = [&](int i, Index size) { return vector_of<float>(weights[i], size); };
  const float *analysis = take(0, n * n), *synthesis = take(1, n * n);
  step.down = take(2, (hidden ? hidden : n) * n), step.guide = take(3, hidden ? hidden : n);
  if (hidden)
    step.around = take(4, 9 * hidden * hidden), step.up = take(5, n * hidden),
    step.own = take(6, n), step.carry = take(7, hidden);
  const float* gate = vector_of<float>(gates, channels * (2 * n + hidden));
  const auto scaled = std::make_shared<std::vector<float>>(channels * 2 * n * n);
  for (Index c = 0; c < channels; ++c, gate += 2 * n + hidden) {
    float *forward = scaled->data() + c * 2 * n * n, *back = forward + n * n;
    for (Index k = 0; k < n; ++k) {
      for (Index i = 0; i < n; ++i)
        forward[k * n + i] = analysis[k * n + i] * gate[k],
                        back[i * n + k] = synthesis[k * n + i] / gate[k];
    }
    step.channels[c] = {forward, back, gate + n, gate + 2 * n};
  }
  return {step, scaled};
}

AnySource trained_step(Array x, const std::vector<py::array>& weights, Index shift, Array gates,
                       MaybeArray before, MaybeArray state) {
  return source_like(
      x,
      [&](auto precision) {
        using T = decltype(precision);
        const Input<T> from = input<T>(x);
        Prepared own = prepared(from.channels, from.rows, weights, shift, gates);
        const Index stride = own.step.hidden ? 3 : 2, hidden = own.step.hidden * kHiddenFeatures;
        const Index rows = patch_count(from.rows, stride),
                    width = hidden * patch_pitch(from.width, stride);
        const Input<float> features{nullptr, from.channels, rows, width, 0, 0};
        if (before) own.step.before = input_like<float>(*before, features);
        if (state) own.step.state = output_like<float>(*state, features);
        const Index reach = (hidden ? 3 : 2) * stride - 1;
        const auto fill = [own, from, reach](const Strip<T>& s) {
          kernels<T>().trained_step(own.step, {}, s.window.data ? s.window : from,
                                    s.window.data ? s.first - reach : 0, s.first, s.resumed, s.out,
                                    static_cast<float*>(s.scratch));
        };
        return Source<T>{
            from, fill, trained_scratch(own.step, from.channels, from.width) * Index(sizeof(float)),
            reach, from.data};
      },
      weights, gates, before, state);
}

// In the order of CountStage, with its variance's first.
using Knobs = std::array<double, 13>;

template <class T>
CountStage<T> stage_of(Array level, const Knobs& k) {
  const Input<T> planes = input<T>(level);
  require(planes.channels == 1, "counts come one channel at a time");
  return {{planes, T(k[0]), T(k[1]), T(k[2])},
          T(k[3]),
          T(k[4]),
          T(k[5]),
          T(k[6]),
          T(k[7]),
          T(k[8]),
          T(k[9]),
          T(k[10]),
          T(k[11]),
          T(k[12])};
}

template <class T>
CountStage<T> for_rows(CountStage<T> stage, Index first, Index count) {
  stage.variance.level = stage.variance.level.strip(first, count);
  return stage;
}

// `carries`: the dual holds what the last stage left in it.
AnySource count_data(Array level, const Knobs& knobs, Array measured, Array dual, bool carries) {
  return source_like(
      level,
      [&](auto precision) {
        using T = decltype(precision);
        const CountStage<T> stage = stage_of<T>(level, knobs);
        const Input<T> shape = stage.variance.level, y = input_like<T>(measured, shape);
        const View<T> a = output_like<T>(dual, shape);
        return Source<T>{shape, [=](const Strip<T>& s) {
                           const View<T> own = a.strip(s.first, s.out.rows);
                           kernels<T>().count_data(
                               for_rows(stage, s.first, s.out.rows), y.strip(s.first, s.out.rows),
                               carries ? Input<T>(own) : Input<T>{}, own, s.out);
                         }};
      },
      measured, dual);
}

AnySource count_sum(Array level, const Knobs& knobs, Array x, Index height, MaybeArray carried) {
  return source_like(
      level,
      [&](auto precision) {
        using T = decltype(precision);
        const CountStage<T> stage = stage_of<T>(level, knobs);
        const Input<T> from = input_like<T>(x, stage.variance.level);
        const Input<T> b = carried ? input_like<T>(*carried, from) : Input<T>{};
        require(height > 0 && from.rows % height == 0, "height must divide the rows");
        const auto fill = [=](const Strip<T>& s) {
          for (Index r = s.first; r < s.first + s.out.rows; ++r) {
            const auto plane = [&](Index dz) {
              return from.strip(wrap(r + dz * height, from.rows), 1);
            };
            kernels<T>().count_sum(for_rows(stage, r, 1), plane(0), plane(-1), plane(1),
                                   b.data ? b.strip(r, 1) : b, s.out.strip(r - s.first, 1));
          }
        };
        return Source<T>{from, fill, 0, from.rows > height ? height : 0};
      },
      x, carried);
}

// The trained step on each plane of v, which must not be pending, and then `count_pull`.
AnySource count_pull(Array level, const Knobs& knobs, Array v, Index height, Array dual,
                     const std::vector<py::array>& weights, Index shift, Array gates) {
  return source_like(
      level,
      [&](auto precision) {
        using T = decltype(precision);
        const CountStage<T> stage = stage_of<T>(level, knobs);
        const Input<T> from = input_like<T>(v, stage.variance.level);
        const View<T> b = output_like<T>(dual, from);
        require(height > 0 && from.rows % height == 0 && weights.size() == 4, "bad stage");
        const Prepared own = prepared(1, height, weights, shift, gates);
        const auto fill = [=](const Strip<T>& s) {
          for (Index r = s.first, end = s.first + s.out.rows, count; r < end; r += count) {
            const Index y = r % height;
            count = std::min(end - r, height - y);
            kernels<T>().trained_step(own.step, for_rows(stage, r - y, height).variance,
                                      from.strip(r - y, height), 0, y, s.resumed && y > 0,
                                      s.out.strip(r - s.first, count),
                                      static_cast<float*>(s.scratch));
          }
          kernels<T>().count_pull(for_rows(stage, s.first, s.out.rows),
                                  from.strip(s.first, s.out.rows), b.strip(s.first, s.out.rows),
                                  s.out);
        };
        return Source<T>{from, fill,
                         trained_scratch(own.step, 1, from.width) * Index(sizeof(float))};
      },
      v, dual, weights, gates);
}

}  // namespace

void bind_trained(py::module_& module) {
  module.def("trained_step", trained_step);
  module.def("state_shape", [](Index height, Index width) {
    return std::pair(patch_count(height, 3), kHiddenFeatures * patch_pitch(width, 3));
  });
  module.def("count_data", count_data);
  module.def("count_sum", count_sum);
  module.def("count_pull", count_pull);
}

}  // namespace lq::bindings
