// Branch-free log2 and exp2, good to a few units in the last place.
#pragma once

#include "simd/vector.hpp"

namespace lq::LQ_LEVEL {

template <class T>
constexpr int kMantissaBits = sizeof(T) == 4 ? 23 : 52;
template <class T>
constexpr int kExponentBias = sizeof(T) == 4 ? 127 : 1023;
template <class T>
constexpr T kLargest = sizeof(T) == 4 ? T(__FLT_MAX__) : T(__DBL_MAX__);
template <class T>
constexpr T kSmallest = sizeof(T) == 4 ? T(__FLT_MIN__) : T(__DBL_MIN__);
constexpr double kLn2 = 0.693147180559945309417;

// c[0] + c[1] x + ..., as two Horner chains in x^2, which halves the latency.
template <int Terms, class V, class C>
LQ_INLINE V polynomial(V x, const C* c) {
  const V square = x * x;
  V chain[2];
  chain[(Terms - 1) & 1] = c[Terms - 1] - V{};
  chain[Terms & 1] = c[Terms - 2] - V{};
  LQ_UNROLL
  for (int i = Terms - 3; i >= 0; --i) chain[i & 1] = chain[i & 1] * square + c[i];
  return chain[0] + chain[1] * x;
}

// log2(x) - pivot for x > 0. Taking the pivot from the exponent loses no digits.
template <class V>
LQ_INLINE V log2(V x, int pivot = 0) {
  using T = Lane<V>;
  using B = Bits<T>;
  const B root_half = (B)splat(T(0.70710678118654752));
  const B shifted = ((B)abs(x)) - root_half;
  const B exponent = shifted >> kMantissaBits<T>;
  const B fraction_mask = (typename Simd<T>::Integer(1) << kMantissaBits<T>)-1 - B{};
  const V f = (V)((shifted & fraction_mask) + root_half) - T(1);
  const V whole = __builtin_convertvector(exponent - pivot, V);
  if constexpr (sizeof(T) == 4) {
    // Chebyshev interpolant of log2(1 + f) / f.
    constexpr float c[] = {1.44269499f,  -0.721352931f, 0.480916708f, -0.360225182f,
                           0.287288882f, -0.249271822f, 0.232652579f, -0.142759734f};
    return whole + f * polynomial<8>(f, c);
  } else {
    constexpr double c[] = {1.0,      1.0 / 3,  1.0 / 5,  1.0 / 7,  1.0 / 9,
                            1.0 / 11, 1.0 / 13, 1.0 / 15, 1.0 / 17, 1.0 / 19};
    const V s = f / (f + 2.0);  // ln(1 + f) = 2 atanh(s)
    return whole + s * (2 / kLn2) * polynomial<10>(s * s, c);
  }
}

// 2^x, held inside the range of normal numbers.
template <class V>
LQ_INLINE V exp2(V x) {
  using T = Lane<V>;
  using B = Bits<T>;
  constexpr T limit = kExponentBias<T> - 2;
  x = min(max(x, splat(-limit)), splat(limit));
  // Adding this rounds x to an integer and leaves its biased value in the low bits.
  constexpr T rounder = T(std::int64_t(1) << kMantissaBits<T>) + kExponentBias<T>;
  const V rounded = x + rounder;
  const V f = x - (rounded - rounder);
  typedef std::make_unsigned_t<Lane<B>> Unsigned __attribute__((vector_size(kVectorBytes)));
  const V power = (V)((Unsigned)rounded << kMantissaBits<T>);
  if constexpr (sizeof(T) == 4) {
    // Chebyshev interpolant of 2^f.
    constexpr float c[] = {1.000000075e+00f, 6.931471880e-01f, 2.402210749e-01f,
                           5.550357114e-02f, 9.676031918e-03f, 1.339086336e-03f};
    return power * polynomial<6>(f, c);
  } else {
    constexpr double c[] = {1.0,
                            1.0,
                            1.0 / 2,
                            1.0 / 6,
                            1.0 / 24,
                            1.0 / 120,
                            1.0 / 720,
                            1.0 / 5040,
                            1.0 / 40320,
                            1.0 / 362880,
                            1.0 / 3628800,
                            1.0 / 39916800,
                            1.0 / 479001600,
                            1.0 / 6227020800};
    return power * polynomial<14>(f * kLn2, c);
  }
}

}  // namespace lq::LQ_LEVEL
