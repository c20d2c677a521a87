// Any bank of small filters, their threshold and the adjoint, with optional Bregman variables.
#include "kernels/shifted.hpp"
#include "kernels/shrink.hpp"
#include "kernels/table.hpp"

namespace lq::LQ_LEVEL {

namespace {

template <class T>
void add_shifted(T* to, const T* from, Index width, Index shift, T weight) {
  for_shifted<T>(width, shift, [=](Index i, Index j, auto access) LQ_LAMBDA {
    access.put(to + i, access.get(to + i) + access.get(from + j) * weight);
  });
}

template <class T>
void add_squares(T* to, const T* from, Index width) {
  for (Index i = 0; i < width; i += kLanes<T>) {
    store(to + i, load(to + i) + load(from + i) * load(from + i));
  }
}

// Leaves w - b of row r in `pulls`, one scratch row for each filter.
template <class T>
void threshold_responses(const FilterStep<T>& step, Index r, bool keep_dual, T* pulls) {
  const Index width = step.x.width, pitch = scratch_pitch(width);
  T* arguments = pulls + step.filters * pitch;
  T *gain = arguments + step.filters * pitch, *chooser = gain + pitch;
  std::memset(pulls, 0, filter_scratch(step.filters, width) * sizeof(T));
  for (const Tap* tap = step.taps; tap != step.taps + step.tap_count; ++tap) {
    const T* from = step.x.row(0, neighbour(r, tap->dz, tap->dy, step.x.rows, step.height));
    add_shifted(pulls + tap->filter * pitch, from, width, tap->dx, T(tap->weight));
  }
  const bool blended = step.rule->form == Form::blend;
  const auto find_gain = [&] {
    blended ? blend_gain_row(*step.rule, gain, chooser, width) : gain_row(*step.rule, gain, width);
  };
  for (Index f = 0; f < step.filters; ++f) {
    T* argument = arguments + f * pitch;
    std::memcpy(argument, pulls + f * pitch, width * sizeof(T));
    if (step.dual.data) add_shifted(argument, step.dual.row(f, r), width, 0, T(1));
    if (blended) add_squares(chooser, pulls + f * pitch, width);
    if (step.isotropic) add_squares(gain, argument, width);
  }
  if (step.isotropic) find_gain();
  for (Index f = 0; f < step.filters; ++f) {
    T *pull = pulls + f * pitch, *argument = arguments + f * pitch;
    if (!step.isotropic) {
      std::memset(gain, 0, pitch * sizeof(T));
      add_squares(gain, argument, width);
      find_gain();
    }
    T* next_dual = keep_dual && step.dual.data ? step.next_dual.row(f, r) : nullptr;
    const T dual_step = step.dual.data ? step.dual_step : 0;
    for_vectors<T>(width, [=](Index i, auto access) LQ_LAMBDA {
      const Vec<T> response = load(pull + i), v = load(argument + i), w = v * load(gain + i);
      const Vec<T> dual = v - response + (response - w) * dual_step;
      if (next_dual) access.put(next_dual + i, dual);
      store(pull + i, w - dual);
    });
  }
}

template <class T>
void filter_step(const FilterStep<T>& step, Index first, View<T> out, T* scratch) {
  const Index width = out.width, rows = step.x.rows, height = step.height;
  const Tap* const end = step.taps + step.tap_count;
  Index low_z = 0, high_z = 0, low_y = 0, high_y = 0;
  for (const Tap* tap = step.taps; tap != end; ++tap) {
    low_z = min(low_z, tap->dz), high_z = max(high_z, tap->dz);
    low_y = min(low_y, tap->dy), high_y = max(high_y, tap->dy);
  }
  for (Index row = 0; row < out.rows; ++row) std::memset(out.row(0, row), 0, width * sizeof(T));
  // A run of rows in one plane, and around it every row of responses that reaches into it.
  for (Index start = 0, count; start < out.rows; start += count) {
    count = min(out.rows - start, height - (first + start) % height);
    for (Index z = -high_z; z <= -low_z; ++z) {
      for (Index y = -high_y; y < count - low_y; ++y) {
        const bool own = z == 0 && y >= 0 && y < count;
        threshold_responses(step, neighbour(first + start, z, y, rows, height), own, scratch);
        for (const Tap* tap = step.taps; tap != end; ++tap) {
          const Index target = y + tap->dy;
          if (z + tap->dz != 0 || target < 0 || target >= count) continue;
          add_shifted(out.row(0, start + target), scratch + tap->filter * scratch_pitch(width),
                      width, -tap->dx, T(tap->weight));
        }
      }
    }
  }
}

}  // namespace

void install_filters(Level& level) {
  level.single.filter_step = filter_step<float>;
  level.twice.filter_step = filter_step<double>;
}

}  // namespace lq::LQ_LEVEL
