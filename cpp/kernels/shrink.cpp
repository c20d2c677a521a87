#include "kernels/shrink.hpp"

#include "kernels/gains.hpp"
#include "kernels/table.hpp"

namespace lq::LQ_LEVEL {

template <class T>
void threshold_row(const Rule& rule, const T* values, T* out, Index count) {
  with_gain<T, false>(rule, [=](auto gain) LQ_LAMBDA {
    for_vectors<T>(count, [=](Index i, auto access) LQ_LAMBDA {
      const Vec<T> v = access.get(values + i), size = abs(v);
      // A huge weight has no gain left for an infinity, which must still pass through.
      access.put(out + i, size > kLargest<T> ? v : v * gain(size));
    });
  });
}

template <class T>
void gain_row(const Rule& rule, T* energy, Index count) {
  with_gain<T, true>(rule, [=](auto gain) LQ_LAMBDA {
    for_vectors<T>(count, [=](Index i, auto access)
                              LQ_LAMBDA { access.put(energy + i, gain(access.get(energy + i))); });
  });
}

template <class T>
void blend_gain_row(const Rule& rule, T* energy, const T* chooser, Index count) {
  const BlendGain<T> gain(rule);
  for_vectors<T>(count, [&](Index i, auto access) LQ_LAMBDA {
    access.put(energy + i, gain(sqrt(access.get(energy + i)), sqrt(access.get(chooser + i))));
  });
}

template void threshold_row(const Rule&, const float*, float*, Index);
template void threshold_row(const Rule&, const double*, double*, Index);
template void gain_row(const Rule&, float*, Index);
template void gain_row(const Rule&, double*, Index);
template void blend_gain_row(const Rule&, float*, const float*, Index);
template void blend_gain_row(const Rule&, double*, const double*, Index);

void install_shrink(Level& level) {
  level.single.threshold = threshold_row<float>;
  level.twice.threshold = threshold_row<double>;
}

}  // namespace lq::LQ_LEVEL
