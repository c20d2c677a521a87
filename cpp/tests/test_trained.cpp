// The trained stage against a loop over its patches, on random weights.
#include "harness.hpp"

namespace lq::test {

namespace {

using Values = std::vector<double>;

Values times(const float* matrix, Index rows, const Values& in) {
  Values out(rows);
  const double *begin = in.data(), *end = begin + in.size();
  for (double& total : out) {
    for (const double* value = begin; value < end;) total += *matrix++ * *value++;
  }
  return out;
}

// A stage with its input, and what it should give.
class Case {
 public:
  Case(bool has_hidden, Index shift, Index channels, Index height, Index width,
       bool is_local = false)
      : is_local(is_local),
        stride(has_hidden ? 3 : 2),
        hidden(has_hidden * kHiddenFeatures),
        rows(height / stride + 2),
        columns(width / stride + 2),
        pitch(patch_pitch(width, stride)),
        x(channels, height, width, random_values(1)),
        z(channels, height, width, x.values()),
        level(1, height, width, random_values(3, -1, 3)),
        before_(channels, rows, hidden * pitch, random_values(2, 0, 1)) {
    const Index n = 4 * stride * stride, first = hidden ? hidden : n;
    step.height = height, step.shift = shift, step.hidden = has_hidden;
    for (Index c = 0; c < channels; ++c)
      step.channels[c] = {drawn(n * n, 0.4), drawn(n * n, 0.2), drawn(n, 0.5), drawn(hidden, 0.5)};
    step.down = drawn(first * n, 0.3), step.guide = drawn(first, 1);
    step.around = drawn(9 * hidden * hidden, 0.1), step.up = drawn(n * hidden, 0.3);
    step.own = drawn(n, 1), step.carry = drawn(hidden, 1);
    if (hidden && shift) step.before = before_.view;
    for (Index c = 0; c < channels; ++c) {
      for (Index p = 0; p < rows * columns; ++p) analyse(c, p / columns, p % columns);
      for (Index p = 0; p < rows * columns; ++p) shrink(c, p / columns, p % columns);
    }
  }

  Index at(Index c, Index p, Index j) const { return (c * rows + p) * columns + j; }

  const bool is_local;
  const Index stride, hidden, rows, columns, pitch;
  const Planes<double> x, z, level;
  TrainedStep step{};
  std::vector<Values> states;

 private:
  const float* drawn(Index count, double size) {
    const Planes<float> values(1, 1, count, random_values(10 + weights_.size(), -size, size));
    return weights_.emplace_back(values.view.data, values.view.data + count).data();
  }

  Index place(Index patch, Index offset) const {
    return (patch - 1) * stride - step.shift + offset;
  }

  void analyse(Index c, Index p, Index j) {
    const Index side = 2 * stride, n = side * side;
    Values pixels, sizes;
    for (Index k = 0; k < n; ++k) {
      pixels.push_back(
          x(c, modulo(place(p, k / side), x.view.rows), modulo(place(j, k % side), x.view.width)));
    }
    const double light =
        level(0, modulo(place(p, 1), x.view.rows), modulo(place(j, 1), x.view.width));
    const double noise = is_local ? std::sqrt(0.25 + 2 * std::max(light - 0.5, 0.0)) : 1;
    for (double value : coefficients_.emplace_back(times(step.channels[c].analysis, n, pixels)))
      sizes.push_back(std::abs(value) / (hidden ? 1 + std::abs(value) / 4 : noise));
    Values h = times(step.down, hidden ? hidden : n, sizes);
    for (Index k = 0; k < Index(h.size()); ++k) {
      h[k] += (hidden ? step.channels[c].hidden_bias : step.channels[c].bias)[k];
      if (step.before.data) h[k] += step.carry[k] * before_(c, p, k * pitch + j);
      if (c) h[k] += step.guide[k] * features_[at(0, p, j)][k];
      h[k] = std::max(h[k], 0.0);
    }
    features_.push_back(h);
  }

  void shrink(Index c, Index p, Index j) {
    const Index side = 2 * stride, n = side * side;
    Values v = features_[at(c, p, j)], drops = coefficients_[at(c, p, j)];
    if (hidden) {
      Values near(9 * hidden);
      for (Index d = 0; d < 9; ++d) {
        const Values& h = features_[at(c, std::clamp<Index>(p + d / 3 - 1, 0, rows - 1),
                                       std::clamp<Index>(j + d % 3 - 1, 0, columns - 1))];
        for (Index k = 0; k < hidden; ++k) near[9 * k + d] = h[k];
      }
      Values& state = states.emplace_back(times(step.around, hidden, near));
      for (Index k = 0; k < hidden; ++k) state[k] = std::max(state[k] + v[k], 0.0);
      v = times(step.up, n, state);
      for (Index k = 0; k < n; ++k)
        v[k] = std::max(v[k] + step.own[k] * std::abs(drops[k]) + step.channels[c].bias[k], 0.0);
    }
    for (Index k = 0; k < n; ++k) drops[k] /= 1 + std::pow(v[k], 4);
    const Values taken = times(step.channels[c].synthesis, n, drops);
    for (Index k = 0; k < n; ++k) {
      const Index r = place(p, k / side), i = place(j, k % side);
      if (r >= 0 && r < z.view.rows && i >= 0 && i < z.view.width) z(c, r, i) -= taken[k];
    }
  }

  const Planes<float> before_;
  std::vector<std::vector<float>> weights_;
  std::vector<Values> coefficients_, features_;
};

// Bands of `band` rows, each in strips of `strip`, as the threads of a pass would take them.
template <class T>
void check(const Case& plain, const Level& level, Index band, Index strip, bool windowed) {
  INFO("bands of ", band, ", strips of ", strip, ", windowed ", windowed);
  const Index channels = plain.x.view.channels, height = plain.x.view.rows,
              width = plain.x.view.width;
  const Index reach = plain.hidden ? 8 : 3;
  const Planes<T> out(channels, height, width), light(1, height, width, plain.level.values());
  const Variance<T> variance{plain.is_local ? Input<T>(light.view) : Input<T>{}, 0.25, 2, 0.5};
  std::vector<int> records(plain.rows);
  double worst = 0;
  for (Index top = 0; top < height; top += band) {
    TrainedStep step = plain.step;
    const Planes<float> state(channels, plain.rows, plain.hidden * plain.pitch);
    if (plain.hidden) step.state = state.view;
    const auto scratch = scratch_of<float>(trained_scratch(step, channels, width));
    for (Index first = top, end = std::min(top + band, height); first < end; first += strip) {
      const Index rows = std::min(strip, end - first), origin = windowed ? first - reach : 0;
      const Planes<T> x(
          channels, windowed ? rows + 2 * reach : height, width,
          [&](Index c, Index r, Index i) { return plain.x(c, modulo(origin + r, height), i); });
      kernels<T>(level).trained_step(step, variance, x.view, origin, first, first > top,
                                     out.strip(first, rows), scratch.view.data);
    }
    for (Index p = 0; p < plain.rows && plain.hidden; ++p) {
      if (std::isnan(state(0, p, 0))) continue;
      ++records[p];
      for (Index i = 0; i < channels * plain.columns * plain.hidden; ++i) {
        const Index k = i % plain.hidden, j = i / plain.hidden % plain.columns,
                    c = i / plain.hidden / plain.columns;
        const double error = state(c, p, k * plain.pitch + j) - plain.states[plain.at(c, p, j)][k];
        if (!std::isnan(worst) && !(std::abs(error) <= worst)) worst = std::abs(error);
      }
    }
  }
  check_close(out, plain.z.values(), kTolerance<float>);
  CHECK(worst < kTolerance<float>);
  // Two bands that recorded the same row would race.
  if (plain.hidden) CHECK(std::count(records.begin(), records.end(), 1) == plain.rows);
}

}  // namespace

TEST_CASE("a trained stage is the same however its rows are dealt out") {
  struct Size {
    Index channels, height, width;
  };
  for (const Size size :
       {Size{1, 1, 1}, {4, 2, 5}, {2, 18, 7}, {1, 19, 22}, {1, 20, 3}, {1, 3, 92}, {1, 4, 139}}) {
    for (int form = 0; form < 6; ++form) {
      INFO(size.height, " x ", size.width, ", form ", form / 2, ", shift ", form % 2);
      const Case plain(form / 2 == 1, form % 2, size.channels, size.height, size.width,
                       form / 2 == 2);
      on_every_level([&](const Level& level) {
        check<double>(plain, level, size.height, size.height, false);
        check<float>(plain, level, 8, 3, false);
        check<float>(plain, level, 16, 8, true);
      });
    }
  }
}

}  // namespace lq::test
