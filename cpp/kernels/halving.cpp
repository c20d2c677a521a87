// The half-band filter, which takes planes to half their size and back.
#include "kernels/table.hpp"
#include "simd/vector.hpp"

namespace lq::LQ_LEVEL {

namespace {

template <class T>
void between(const T* const* lines, const T* centre, T* out, Index width) {
  const T gain = centre ? 1 : 2;
  const T* from[2 * kHalfBandTaps];
  for (int k = 0; k < 2 * kHalfBandTaps; ++k) from[k] = lines[k];
  for_vectors<T>(width, [&](Index i, auto access) LQ_LAMBDA {
    Vec<T> total = centre ? access.get(centre + i) * T(0.5) : Vec<T>{};
    LQ_UNROLL
    for (int k = 0; k < kHalfBandTaps; ++k) {
      const Vec<T> pair =
          access.get(from[kHalfBandTaps - 1 - k] + i) + access.get(from[kHalfBandTaps + k] + i);
      total += pair * (T(kHalfBand[k]) * gain);
    }
    access.put(out + i, total);
  });
}

}  // namespace

void install_halving(Level& level) {
  level.single.between = between<float>;
  level.twice.between = between<double>;
}

}  // namespace lq::LQ_LEVEL
