// The vector type that every kernel is written in, at the width of the level being compiled.
//
// Everything here lives in the namespace lq::LQ_LEVEL, so the linker can never swap one level's
// copy of a function for another's. For the same reason kernels call no standard templates.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#include "kernels/view.hpp"

#define LQ_INLINE inline __attribute__((always_inline))
#define LQ_LAMBDA __attribute__((always_inline))
#define LQ_UNROLL _Pragma("GCC unroll 16")

namespace lq::LQ_LEVEL {

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif

template <class T>
struct Simd {
  using Integer = std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>;
  typedef T Vector __attribute__((vector_size(kVectorBytes)));
  typedef Integer Bits __attribute__((vector_size(kVectorBytes)));
};

template <class T>
using Vec = typename Simd<T>::Vector;
template <class T>
using Bits = typename Simd<T>::Bits;
template <class V>
using Lane = std::decay_t<decltype(std::declval<V>()[0])>;
template <class T>
constexpr int kLanes = kVectorBytes / sizeof(T);

template <class T>
LQ_INLINE Vec<T> splat(T value) {
  return value - Vec<T>{};
}

template <class T>
LQ_INLINE Vec<T> load(const T* from) {
  Vec<T> v;
  std::memcpy(&v, from, sizeof v);
  return v;
}

template <class T>
LQ_INLINE void store(T* to, Vec<T> v) {
  std::memcpy(to, &v, sizeof v);
}

// Access to a whole vector, or to the first lanes of one at the end of a row.
struct Whole {
  template <class T>
  LQ_INLINE Vec<T> get(const T* from) const {
    return load(from);
  }
  template <class T>
  LQ_INLINE void put(T* to, Vec<T> v) const {
    store(to, v);
  }
};

struct Part {
  Index count;
  template <class T>
  LQ_INLINE Vec<T> get(const T* from) const {
    Vec<T> v{};
    std::memcpy(&v, from, count * sizeof(T));
    return v;
  }
  template <class T>
  LQ_INLINE void put(T* to, Vec<T> v) const {
    std::memcpy(to, &v, count * sizeof(T));
  }
#if defined(__AVX512F__)
  // Masks beat a copy of unknown length, both to run and to compile.
  LQ_INLINE Vec<float> get(const float* from) const { return _mm512_maskz_loadu_ps(mask(), from); }
  LQ_INLINE Vec<double> get(const double* from) const {
    return _mm512_maskz_loadu_pd(mask(), from);
  }
  LQ_INLINE void put(float* to, Vec<float> v) const { _mm512_mask_storeu_ps(to, mask(), v); }
  LQ_INLINE void put(double* to, Vec<double> v) const { _mm512_mask_storeu_pd(to, mask(), v); }
  LQ_INLINE unsigned mask() const { return (1u << count) - 1; }
#elif defined(__AVX2__)
  LQ_INLINE Vec<float> get(const float* from) const { return _mm256_maskload_ps(from, mask(1)); }
  LQ_INLINE Vec<double> get(const double* from) const { return _mm256_maskload_pd(from, mask(2)); }
  LQ_INLINE void put(float* to, Vec<float> v) const { _mm256_maskstore_ps(to, mask(1), v); }
  LQ_INLINE void put(double* to, Vec<double> v) const { _mm256_maskstore_pd(to, mask(2), v); }
  LQ_INLINE __m256i mask(int words) const {
    return (__m256i)(Bits<float>{0, 1, 2, 3, 4, 5, 6, 7} < int(count) * words);
  }
#endif
};

// Calls body(i, access) for each vector of n values.
template <class T, class Body>
LQ_INLINE void for_vectors(Index n, Body body) {
  Index i = 0;
  for (; i + kLanes<T> <= n; i += kLanes<T>) body(i, Whole{});
  if (i < n) body(i, Part{n - i});
}

template <class V>
LQ_INLINE V min(V a, V b) {
  return a < b ? a : b;
}

template <class V>
LQ_INLINE V max(V a, V b) {
  return a > b ? a : b;
}

// The same, but GCC takes two instructions for the above when one side is a constant.
#if defined(__AVX512F__)
LQ_INLINE Vec<float> min(Vec<float> a, Vec<float> b) { return _mm512_maskz_min_ps(0xffff, a, b); }
LQ_INLINE Vec<float> max(Vec<float> a, Vec<float> b) { return _mm512_maskz_max_ps(0xffff, a, b); }
#elif defined(__AVX2__)
LQ_INLINE Vec<float> min(Vec<float> a, Vec<float> b) { return _mm256_min_ps(a, b); }
LQ_INLINE Vec<float> max(Vec<float> a, Vec<float> b) { return _mm256_max_ps(a, b); }
#elif defined(__SSE2__)
LQ_INLINE Vec<float> min(Vec<float> a, Vec<float> b) { return _mm_min_ps(a, b); }
LQ_INLINE Vec<float> max(Vec<float> a, Vec<float> b) { return _mm_max_ps(a, b); }
#endif

template <class V>
LQ_INLINE V abs(V v) {
  using B = Bits<Lane<V>>;
  return (V)((B)v & ~(B)splat(Lane<V>(-0.0)));
}

template <class V>
LQ_INLINE V sqrt(V v) {
  V root;
  for (int i = 0; i < kLanes<Lane<V>>; ++i) {
    root[i] = sizeof(Lane<V>) == 4 ? __builtin_sqrtf(float(v[i])) : Lane<V>(__builtin_sqrt(v[i]));
  }
  return root;
}

// Lane i of the result is lane Pattern::at(i, lanes) of a followed by b.
template <class Pattern, class V, int... I>
LQ_INLINE V shuffle(V a, V b, std::integer_sequence<int, I...>) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, Pattern::at(I, sizeof...(I))...);
#else
  return __builtin_shuffle(a, b, Bits<Lane<V>>{Pattern::at(I, sizeof...(I))...});
#endif
}

template <class Pattern, class V>
LQ_INLINE V shuffle(V a, V b) {
  return shuffle<Pattern>(a, b, std::make_integer_sequence<int, kLanes<Lane<V>>>{});
}

template <int Distance>
struct Partner {
  static constexpr int at(int i, int) { return i ^ Distance; }
};

template <int Distance, bool Upper>
struct Exchange {
  static constexpr int at(int i, int lanes) {
    return (i & Distance ? lanes + i - Distance : i) + (Upper ? Distance : 0);
  }
};

// Combines all lanes with an associative operation; every lane gets the result.
template <int Distance = 1, class V, class Op>
LQ_INLINE V reduce(V v, Op op) {
  if constexpr (Distance < kLanes<Lane<V>>) {
    return reduce<2 * Distance>(op(v, shuffle<Partner<Distance>>(v, v)), op);
  } else {
    return v;
  }
}

template <class V>
LQ_INLINE Lane<V> sum(V v) {
  return reduce(v, [](V a, V b) LQ_LAMBDA { return a + b; })[0];
}

// True if any lane of a comparison is set.
template <class Mask>
LQ_INLINE bool any(Mask mask) {
#if defined(__AVX512F__)
  return _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask);
#elif defined(__AVX2__)
  return _mm256_movemask_ps((__m256)mask);
#elif defined(__SSE2__)
  return _mm_movemask_ps((__m128)mask);
#else
  return reduce(mask, [](Mask a, Mask b) LQ_LAMBDA { return a | b; })[0] != 0;
#endif
}

// Transposes each Size x Size block of the rows, whose elements are Element lanes wide.
template <int Size, int Element, int Step = 1, class V>
LQ_INLINE void transpose(V* rows) {
  if constexpr (Step < Size) {
    LQ_UNROLL
    for (int i = 0; i < Size; ++i) {
      if (i & Step) continue;
      const V a = rows[i], b = rows[i + Step];
      rows[i] = shuffle<Exchange<Step * Element, false>>(a, b);
      rows[i + Step] = shuffle<Exchange<Step * Element, true>>(a, b);
    }
    transpose<Size, Element, 2 * Step>(rows);
  }
}

// out[k][lane] = table[4 * index[lane] + k]. Loading whole entries and transposing them beats four
// hardware gathers, and needs none.
LQ_INLINE void gather_quads(const float* table, Bits<float> index, Vec<float> (&out)[4]) {
  typedef float Quad __attribute__((vector_size(16), aligned(4), may_alias));
  std::int32_t offsets[kLanes<float>];
  index *= 4;
  std::memcpy(offsets, &index, sizeof index);
  asm("" : "+m"(offsets));  // reading lanes back from memory is quicker than extracting them
  const auto entry = [&](int lane) LQ_LAMBDA { return *(const Quad*)(table + offsets[lane]); };
  LQ_UNROLL
  for (int k = 0; k < 4; ++k) {
#if defined(__AVX512F__)
    Vec<float> v = _mm512_zextps128_ps512(entry(k));
    v = _mm512_mask_broadcast_f32x4(v, 0x00f0, entry(k + 4));
    v = _mm512_mask_broadcast_f32x4(v, 0x0f00, entry(k + 8));
    out[k] = _mm512_mask_broadcast_f32x4(v, 0xf000, entry(k + 12));
#elif defined(__AVX2__)
    out[k] = _mm256_insertf128_ps(_mm256_castps128_ps256(entry(k)), entry(k + 4), 1);
#else
    out[k] = entry(k);
#endif
  }
  transpose<4, 1>(out);
}

}  // namespace lq::LQ_LEVEL
