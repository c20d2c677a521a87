// The two halves of a step on counted light: Richardson-Lucy over a floor, with momentum.
#include "kernels/table.hpp"
#include "simd/vector.hpp"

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

}  // namespace

void install_counts(Level& level) {
  level.single.count_misfit = count_misfit<float>, level.twice.count_misfit = count_misfit<double>;
  level.single.count_step = count_step<float>, level.twice.count_step = count_step<double>;
}

}  // namespace lq::LQ_LEVEL
