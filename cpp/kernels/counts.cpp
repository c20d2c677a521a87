// Counted light: the two halves of a Richardson-Lucy step, and what surrounds a trained one.
#include "kernels/table.hpp"
#include "simd/math.hpp"

namespace lq::LQ_LEVEL {

namespace {

template <class T>
void count_misfit(Input<T> counts, Input<T> blurred, Input<T> floor, View<T> out) {
  using V = Vec<T>;
  for (Index r = 0; r < out.rows; ++r) {
    const T *measured = counts.row(0, r), *light = blurred.row(0, r), *under = floor.row(0, r);
    T* to = out.row(0, r);
    for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
      const V y = access.get(measured + i);
      const V model = max(access.get(light + i) + access.get(under + i), splat(T(kLeastCount)));
      const V misfit = abs(y) / model - 1;
      access.put(to + i, y >= 0 || misfit > 0 ? misfit : V{});  // both are false for NaN
    });
  }
}

// Good's roughness, the sum of squared differences of sqrt(x), pulls each root towards its
// neighbours' with a weight that falls across edges.
template <class T>
void count_step(const CountStep<T>& s, Index first, View<T> out, T* scratch) {
  using V = Vec<T>;
  const Index width = out.width, pitch = scratch_pitch(width);
  T *const centre = scratch + 16, *const total = centre + pitch, *const pull = total + pitch;
  const T softness = 1 / (s.edge * s.edge), momentum = s.momentum;
  for (Index row = 0; row < out.rows; ++row) {
    const Index r = first + row;
    const T *ahead = s.ahead.row(0, r), *seen = s.seen.row(0, r),
            *correction = s.correction.row(0, r);
    for_vectors<T>(width, [=](Index i, auto access) LQ_LAMBDA {
      store(centre + i, sqrt(access.get(ahead + i)));
      store(total + i, V{});
      store(pull + i, V{});
    });
    centre[-1] = centre[width - 1], centre[width] = centre[0];
    const auto add = [=](Index i, V one, V other, T weight) LQ_LAMBDA {
      const V root = load(centre + i);
      const V a = 1 + (one - root) * (one - root) * softness,
              b = 1 + (other - root) * (other - root) * softness;
      const V shared = weight / (sqrt(a) * sqrt(b));
      store(total + i, load(total + i) + shared * (sqrt(a) + sqrt(b)));
      store(pull + i, load(pull + i) + shared * (one * sqrt(b) + other * sqrt(a)));
    };
    for (int axis = 0; axis < 2; ++axis) {
      if (s.smoothing[axis] == 0) continue;
      const T* before = s.ahead.row(0, neighbour(r, axis - 1, -axis, s.ahead.rows, s.height));
      const T* after = s.ahead.row(0, neighbour(r, 1 - axis, axis, s.ahead.rows, s.height));
      const T weight = s.smoothing[axis];
      for_vectors<T>(width, [=](Index i, auto access) LQ_LAMBDA {
        add(i, sqrt(access.get(before + i)), sqrt(access.get(after + i)), weight);
      });
    }
    T *x = s.x.row(0, r), *next = s.next.row(0, r), *to = out.row(0, row);
    const T weight = s.smoothing[2];
    for_vectors<T>(width, [=](Index i, auto access) LQ_LAMBDA {
      add(i, access.get(centre + i - 1), access.get(centre + i + 1), weight);
      const V weights = access.get(seen + i);
      const V grown = access.get(ahead + i) * (weights + access.get(correction + i));
      const V now = max((grown + load(centre + i) * load(pull + i)) / (weights + load(total + i)),
                        splat(T(kLeastCount)));
      const V pushed = max(now + (now - access.get(x + i)) * momentum, now * T(0.1));
      access.put(x + i, now), access.put(next + i, pushed), access.put(to + i, pushed);
    });
  }
}

template <class T>
LQ_INLINE Vec<T> variance_at(const Variance<T>& variance, Vec<T> level) {
  return max(level - variance.ground, Vec<T>{}) * variance.gain + variance.base;
}

template <class T>
void count_data(const CountStage<T>& stage, Input<T> measured, Input<T> carried, View<T> dual,
                View<T> out) {
  using V = Vec<T>;
  for (Index r = 0; r < out.rows; ++r) {
    const T *y = measured.row(0, r), *level = stage.variance.level.row(0, r);
    const T* last = carried.data ? carried.row(0, r) : nullptr;
    T *next = dual.row(0, r), *to = out.row(0, r);
    for_vectors<T>(out.width, [=, s = stage](Index i, auto access) LQ_LAMBDA {
      const V blurred = access.get(level + i), seen = access.get(y + i);
      const V t = last ? blurred + access.get(last + i) : blurred;
      const V step = (seen - t) * s.relaxation / (1 + variance_at(s.variance, blurred) * s.caution);
      const V moved = seen < s.ceiling || step > 0 ? step : V{};  // both are false for NaN
      access.put(next + i, moved * -s.data_dual);
      access.put(to + i, t + moved * (1 + s.data_dual));
    });
  }
}

template <class T>
void count_sum(const CountStage<T>& stage, Input<T> x, Input<T> before, Input<T> after,
               Input<T> carried, View<T> out) {
  using V = Vec<T>;
  for (Index r = 0; r < out.rows; ++r) {
    const T *own = x.row(0, r), *one = before.row(0, r), *other = after.row(0, r);
    const T* level = stage.variance.level.row(0, r);
    const T* last = carried.data ? carried.row(0, r) : nullptr;
    T* to = out.row(0, r);
    for_vectors<T>(out.width, [=, s = stage](Index i, auto access) LQ_LAMBDA {
      V v = access.get(own + i);
      if (one != own) {
        const V bend = v - (access.get(one + i) + access.get(other + i)) * T(0.5);
        const V faint = variance_at(s.variance, access.get(level + i)) * (s.edge * s.edge);
        v -= bend * s.smoothing * faint / (faint + bend * bend + kSmallest<T>);
      }
      access.put(to + i, last ? v + access.get(last + i) : v);
    });
  }
}

template <class T>
void count_pull(const CountStage<T>& stage, Input<T> v, View<T> dual, View<T> z) {
  using V = Vec<T>;
  for (Index r = 0; r < z.rows; ++r) {
    const T *noisy = v.row(0, r), *level = stage.variance.level.row(0, r);
    T *next = dual.row(0, r), *to = z.row(0, r);
    for_vectors<T>(z.width, [=, s = stage](Index i, auto access) LQ_LAMBDA {
      const V noise = sqrt(variance_at(s.variance, access.get(level + i)));
      const V held = max(access.get(to + i) - noise * s.cut, splat(s.floor));
      const V taken = access.get(noisy + i) - held;
      access.put(next + i, taken * s.dual), access.put(to + i, held - taken * s.reflection);
    });
  }
}

template <class T>
void install(Kernels<T>& table) {
  table.count_misfit = count_misfit<T>, table.count_step = count_step<T>;
  table.count_data = count_data<T>, table.count_sum = count_sum<T>;
  table.count_pull = count_pull<T>;
}

}  // namespace

void install_counts(Level& level) { install(level.single), install(level.twice); }

}  // namespace lq::LQ_LEVEL
