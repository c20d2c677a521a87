// The divisor of bilateral Richardson-Lucy.
#include "kernels/shifted.hpp"
#include "kernels/table.hpp"
#include "simd/math.hpp"

namespace lq::LQ_LEVEL {

namespace {

template <class T>
void bilateral(Input<T> x, Index height, const Tap* taps, Index tap_count, T sigma, Index first,
               View<T> out) {
  const T rate = T(-0.5 / kLn2) / (sigma * sigma);
  for (Index c = 0; c < out.channels; ++c) {
    for (Index row = 0; row < out.rows; ++row) {
      const T* here = x.row(c, first + row);
      T* to = out.row(c, row);
      std::memset(to, 0, out.width * sizeof(T));
      for (const Tap* tap = taps; tap != taps + tap_count; ++tap) {
        const T* there = x.row(c, neighbour(first + row, tap->dz, tap->dy, x.rows, height));
        const T weight = T(tap->weight);
        for_shifted<T>(out.width, tap->dx, [=](Index i, Index j, auto access) LQ_LAMBDA {
          const Vec<T> d = access.get(here + i) - access.get(there + j);
          // The bound keeps the product clear of slow subnormal numbers.
          const Vec<T> closeness = exp2(max(d * d * rate, splat(T(-60))));
          access.put(to + i, access.get(to + i) + d * weight * closeness);
        });
      }
      for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
        access.put(to + i, access.get(here + i) / max(access.get(to + i) + 1, splat(T(0.5))));
      });
    }
  }
}

}  // namespace

void install_bilateral(Level& level) {
  level.single.bilateral = bilateral<float>;
  level.twice.bilateral = bilateral<double>;
}

}  // namespace lq::LQ_LEVEL
