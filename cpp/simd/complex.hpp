// Arithmetic on vectors of interleaved complex numbers, as FFTW stores them.
#pragma once

#include "simd/vector.hpp"

namespace lq::LQ_LEVEL {

template <int Which>
struct Duplicate {
  static constexpr int at(int i, int) { return (i & ~1) + Which; }
};

struct Alternate {
  static constexpr int at(int i, int lanes) { return i & 1 ? lanes + i : i; }
};

template <class V>
LQ_INLINE V swap_parts(V z) {
  return shuffle<Partner<1>>(z, z);
}

// The same complex number in every position.
template <class T>
LQ_INLINE Vec<T> splat(T real, T imaginary) {
  return shuffle<Alternate>(splat(real), splat(imaginary));
}

template <class V>
LQ_INLINE V conjugate(V z) {
  return z * splat<Lane<V>>(1, -1);
}

// z w, or z conj(w).
template <bool Conjugate = false, class V>
LQ_INLINE V times(V z, V w) {
  const V real = shuffle<Duplicate<0>>(w, w), imaginary = shuffle<Duplicate<1>>(w, w);
  const V cross = conjugate(swap_parts(z) * imaginary);
  return Conjugate ? z * real + cross : z * real - cross;
}

// |z|^2, in both lanes of each number.
template <class V>
LQ_INLINE V norm(V z) {
  const V squares = z * z;
  return squares + swap_parts(squares);
}

}  // namespace lq::LQ_LEVEL
