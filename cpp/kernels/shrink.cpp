#include "kernels/shrink.hpp"

#include "kernels/gains.hpp"
#include "kernels/table.hpp"

namespace lq::LQ_LEVEL {

namespace {

template <class T, class Map>
LQ_INLINE void map_all(const T* in, T* out, Index count, Map map) {
  for_vectors<T>(
      count, [=](Index i, auto access) LQ_LAMBDA { access.put(out + i, map(access.get(in + i))); });
}

// out = map(in), for `count` vectors that start at place(0), place(1) and so on. A gain is one long
// chain of dependent steps, so several go side by side; not in float64, whose gain is a loop.
template <class T, class Place, class Map>
LQ_INLINE void map_abreast(const T* in, T* out, Index count, Place place, const Map& map) {
  constexpr int kAbreast = 4;
  Index k = 0;
  if constexpr (sizeof(T) == 4) {
    for (; k + kAbreast <= count; k += kAbreast) {
      Vec<T> v[kAbreast];
      LQ_UNROLL
      for (int j = 0; j < kAbreast; ++j) v[j] = map(load(in + place(k + j)));
      LQ_UNROLL
      for (int j = 0; j < kAbreast; ++j) store(out + place(k + j), v[j]);
    }
  }
  for (; k < count; ++k) store(out + place(k), map(load(in + place(k))));
}

// out = map(in), which must be 0 where |in| is at most `cutoff`. Most of an image's gradients are
// under the threshold, so vectors with something to do are listed first, without branching.
template <class T, class Map>
LQ_INLINE void map_survivors(const T* in, T* out, Index count, T cutoff, Map map) {
  constexpr Index lanes = kLanes<T>, kBatch = 128, kUnlisted = 8 * kBatch;
  Index i = 0;
  while (cutoff > 0 && i + lanes <= count) {
    Index busy[kBatch], found = 0;
    for (const Index end = min(count - lanes + 1, i + kBatch * lanes); i < end; i += lanes) {
      const Vec<T> v = load(in + i);
      const auto over = ~(abs(v) <= cutoff);
      store(out + i, over ? v : Vec<T>{});
      busy[found] = i;
      found += any(over);
    }
    map_abreast(out, out, found, [&](Index k) LQ_LAMBDA { return busy[k]; }, map);
    if (found > kBatch * 7 / 8) {  // listing saved too little, so do without it for a while
      const Index ahead = min(kUnlisted, (count - i) / lanes);
      map_abreast(in + i, out + i, ahead, [](Index k) LQ_LAMBDA { return k * lanes; }, map);
      i += ahead * lanes;
    }
  }
  map_all(in + i, out + i, count - i, map);
}

// out = apply(gain, in). Only the power form's gains cost more than listing the survivors does.
template <bool Squared, class T, class Apply>
LQ_INLINE void map_rule(const Rule& rule, const T* in, T* out, Index count, Apply apply) {
  const auto map = [=](auto gain)
                       LQ_LAMBDA { return [=](Vec<T> v) LQ_LAMBDA { return apply(gain, v); }; };
  with_gain<T, Squared>(
      rule, [=](auto gain) LQ_LAMBDA { map_all(in, out, count, map(gain)); },
      [&](auto gain) LQ_LAMBDA {
        const T cutoff = narrow<T>(Squared ? rule.cutoff * rule.cutoff : rule.cutoff);
        map_survivors(in, out, count, cutoff, map(gain));
      });
}

}  // namespace

template <class T>
void threshold_row(const Rule& rule, const T* values, T* out, Index count) {
  map_rule<false>(rule, values, out, count, [](const auto& gain, Vec<T> v) LQ_LAMBDA {
    // A huge weight has no gain left for an infinity, which must still pass through.
    return abs(v) > kLargest<T> ? v : v * gain(abs(v));
  });
}

template <class T>
void gain_row(const Rule& rule, T* energy, Index count) {
  map_rule<true>(rule, energy, energy, count,
                 [](const auto& gain, Vec<T> v) LQ_LAMBDA { return gain(v); });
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
