// A trained stage and its gradient, on one periodic crop at a time so that all stays in the cache.
// PyTorch's own operators take far longer. fused.py compiles this with kStride, kHidden
// and kSide defined. Matrices are (feature, patch).
#include <algorithm>
#include <cmath>
#include <utility>

namespace {

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#elif defined(__AVX__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif
typedef float Vec __attribute__((vector_size(4 * kLanes), aligned(4)));
constexpr int kAlong = kSide / kStride, P = kAlong * kAlong, N = 4 * kStride * kStride;
constexpr int H = kHidden ? kHidden : N, kTaps = 9 * H, kHalo = 48;
static_assert(P % 48 == 0 && N % 4 == 0 && H % 4 == 0 && kAlong < kHalo);

using Row = float[P];

#define UNROLL _Pragma("GCC unroll 4")

struct Weights {
  float analysis[N][N], synthesis[N][N], down[H][N], guide[H];
  float around[H][kTaps], up[N][H], own[N], carry[H];  // only with hidden features
};

struct Frame {
  float scale[N], bias[N], hidden_bias[H];
};

struct Saved {
  Row c[N], v[N], h[H];
};

// out[i] (+)= sum over k of weight(i, k) in(k)
template <bool Add, class Weight, class In>
void product(int rows, int terms, Weight weight, In in, Row* out) {
  for (int p = 0; p < P; p += 3 * kLanes) {
    for (int i = 0; i < rows; i += 4) {
      Vec sums[4][3] = {};
      for (int k = 0; k < terms; ++k) {
        const Vec* x = (const Vec*)(in(k) + p);
        UNROLL for (int a = 0; a < 4; ++a) {
          UNROLL for (int b = 0; b < 3; ++b) sums[a][b] += weight(i + a, k) * x[b];
        }
      }
      UNROLL for (int a = 0; a < 4; ++a) {
        Vec* to = (Vec*)(out[i + a] + p);
        UNROLL for (int b = 0; b < 3; ++b) to[b] = Add ? to[b] + sums[a][b] : sums[a][b];
      }
    }
  }
}

// The sums of neighbouring lanes of a, then those of b.
template <int... I>
Vec fold(Vec a, Vec b, std::integer_sequence<int, I...>) {
  return __builtin_shufflevector(a, b, 2 * I...) + __builtin_shufflevector(a, b, 2 * I + 1 ...);
}

// Lane i is the sum of the lanes of vectors[i].
template <int Count>
Vec totals_of(const Vec* vectors) {
  if constexpr (Count == 1) {
    return *vectors;
  } else {
    return fold(totals_of<Count / 2>(vectors), totals_of<Count / 2>(vectors + Count / 2),
                std::make_integer_sequence<int, kLanes>());
  }
}

// out[i][k] += left[i] . right(k)
template <class In>
void correlate(int rows, int columns, const Row* left, In right, float* out) {
  constexpr int B = kLanes / 4;
  for (int i = 0; i < rows; i += 4) {
    for (int k = 0; k < columns; k += B) {
      const float* from[B];
      UNROLL for (int b = 0; b < B; ++b) from[b] = right(k + b);
      Vec sums[kLanes] = {};
      for (int p = 0; p < P; p += kLanes) {
        UNROLL for (int a = 0; a < 4; ++a) {
          UNROLL for (int b = 0; b < B; ++b) sums[a * B + b] +=
              *(Vec*)(left[i + a] + p) * *(Vec*)(from[b] + p);
        }
      }
      const Vec totals = totals_of<kLanes>(sums);
      for (int j = 0; j < kLanes; ++j) out[(i + j / B) * columns + k + j % B] += totals[j];
    }
  }
}

template <class Matrix>
auto rows_of(const Matrix* matrix) {
  return [=](int k) -> const float* { return matrix[k]; };
}
template <class Matrix>
auto plain(const Matrix& matrix) {
  return [&](int i, int k) { return matrix[i][k]; };
}
template <class Matrix>
auto transposed(const Matrix& matrix) {
  return [&](int i, int k) { return matrix[k][i]; };
}

// visit(the patch's pixel, the image's)
template <class Pixel, class Visit>
void each_pixel(Row* patches, Pixel* image, int shift, Visit visit) {
  for (int k = 0; k < N; ++k) {
    const int dy = k / (2 * kStride) - shift + kSide, dx = k % (2 * kStride) - shift;
    for (int i = 0; i < kAlong; ++i) {
      Pixel* row = image + (i * kStride + dy) % kSide * kSide;
      float* to = patches[k] + i * kAlong;
      visit(to[0], row[(dx + kSide) % kSide]);
      for (int j = 1; j < kAlong - 1; ++j) visit(to[j], row[j * kStride + dx]);
      visit(to[kAlong - 1], row[(kSide - kStride + dx) % kSide]);
    }
  }
}
const auto cut = [](float& patch, float pixel) { patch = pixel; };
const auto take_off = [](float patch, float& pixel) { pixel -= patch; };

// The patches as one ring, so that each neighbour is a plain offset.
struct Ring {
  float values[H][P + 2 * kHalo];
  void fill(const Row* from) {
    for (int i = 0; i < H; ++i) {
      std::copy_n(from[i] + P - kHalo, kHalo, values[i]);
      std::copy_n(from[i], P, values[i] + kHalo);
      std::copy_n(from[i], kHalo, values[i] + kHalo + P);
    }
  }
  auto taps(int sign) const {
    static const float* table[kTaps];
    for (int k = 0; k < kTaps; ++k) {
      table[k] = values[k / 9] + kHalo + sign * ((k % 9 / 3 - 1) * kAlong + k % 3 - 1);
    }
    return [](int k) { return table[k]; };
  }
};

alignas(64) Ring ring;
alignas(64) Row patches[N], sizes[N], dropped[N], d_c[N], d_v[N], d_h[H], d_sizes[N];

#define EACH(rows) \
  for (int i = 0; i < rows; ++i) _Pragma("GCC ivdep") for (int p = 0; p < P; ++p)

#define SUM(rows, totals, term)                \
  for (int i = 0; i < rows; ++i) {             \
    float total = 0;                           \
    for (int p = 0; p < P; ++p) total += term; \
    (totals)[i] += total;                      \
  }

float squashed(float u) { return kHidden ? u / (1 + u / 4) : u; }
float share(float v) { return 1 / (1 + v * v * v * v); }

}  // namespace

// Without hidden features, `down` mixes the sizes straight into the gates. With them, `local`
// must be 1.
extern "C" void forward(const Weights& w, const Frame& f, const float* local, int shift,
                        const float* x, const Row* before, const Saved* lead, Saved& s, float* z,
                        Row* state) {
  each_pixel(patches, x, shift, cut);
  product<false>(N, N, plain(w.analysis), rows_of(patches), s.c);
  EACH(N) sizes[i][p] = squashed(std::fabs(s.c[i][p]) * f.scale[i] * local[p]);
  product<false>(H, N, plain(w.down), rows_of(sizes), s.h);
  if (lead) EACH(H) s.h[i][p] += w.guide[i] * lead->h[i][p];
  if (kHidden) EACH(H) s.h[i][p] += w.carry[i] * before[i][p];
  EACH(H) s.h[i][p] = std::fmax(s.h[i][p] + (kHidden ? f.hidden_bias : f.bias)[i], 0.f);
  if (kHidden) {
    ring.fill(s.h);
    product<false>(H, kTaps, plain(w.around), ring.taps(1), state);
    EACH(H) state[i][p] = std::fmax(state[i][p] + s.h[i][p], 0.f);
    product<false>(N, H, plain(w.up), rows_of(state), s.v);
    EACH(N) {
      const float own = w.own[i] * f.scale[i] * std::fabs(s.c[i][p]);
      s.v[i][p] = std::fmax(s.v[i][p] + own + f.bias[i], 0.f);
    }
  }
  const Row* v = kHidden ? s.v : s.h;
  EACH(N) dropped[i][p] = s.c[i][p] * share(v[i][p]);
  product<false>(N, N, transposed(w.synthesis), rows_of(dropped), patches);
  std::copy_n(x, kSide * kSide, z);
  each_pixel(patches, z, shift, take_off);
}

// A follower adds to `d_led`, the gradient of its lead's h. So followers must go first.
extern "C" void backward(const Weights& w, const Frame& f, const float* local, int shift,
                         const float* x, const Row* before, const Saved* lead, const Saved& s,
                         const Row* state, const float* d_z, const Row* d_state, Row* d_led,
                         Weights& d_w, Frame& d_f, float* d_x, Row* d_before, float* d_local) {
  const Row* v = kHidden ? s.v : s.h;
  each_pixel(patches, d_z, shift, [](float& patch, float pixel) { patch = -pixel; });
  product<false>(N, N, plain(w.synthesis), rows_of(patches), d_c);
  EACH(N) {
    const float kept = share(v[i][p]), cube = v[i][p] * v[i][p] * v[i][p];
    dropped[i][p] = s.c[i][p] * kept;
    d_c[i][p] *= kept;
    (kHidden ? d_v : d_h)[i][p] = -4 * cube * dropped[i][p] * d_c[i][p];
    sizes[i][p] = squashed(std::fabs(s.c[i][p]) * f.scale[i] * local[p]);
  }
  correlate(N, N, dropped, rows_of(patches), d_w.synthesis[0]);
  if (kHidden) {
    SUM(N, d_f.bias, d_v[i][p]);
    SUM(N, d_w.own, d_v[i][p] * std::fabs(s.c[i][p]) * f.scale[i]);
    correlate(N, H, d_v, rows_of(state), d_w.up[0]);
    product<false>(H, N, transposed(w.up), rows_of(d_v), d_h);
    EACH(H) d_h[i][p] = (d_h[i][p] + d_state[i][p]) * (state[i][p] > 0);
    ring.fill(s.h);
    correlate(H, kTaps, d_h, ring.taps(1), d_w.around[0]);
    static float mirrored[H][kTaps];
    for (int i = 0; i < H; ++i) {
      for (int k = 0; k < kTaps; ++k) mirrored[i][k] = w.around[k / 9][9 * i + k % 9];
    }
    ring.fill(d_h);
    product<true>(H, kTaps, plain(mirrored), ring.taps(-1), d_h);
  }
  if (d_led && !lead) EACH(H) d_h[i][p] += d_led[i][p];
  EACH(H) d_h[i][p] *= s.h[i][p] > 0;
  SUM(H, kHidden ? d_f.hidden_bias : d_f.bias, d_h[i][p]);
  if (lead) {
    SUM(H, d_w.guide, d_h[i][p] * lead->h[i][p]);
    EACH(H) d_led[i][p] = w.guide[i] * d_h[i][p];
  }
  if (kHidden) {
    SUM(H, d_w.carry, d_h[i][p] * before[i][p]);
    EACH(H) d_before[i][p] = w.carry[i] * d_h[i][p];
  }
  correlate(H, N, d_h, rows_of(sizes), d_w.down[0]);
  product<false>(N, H, transposed(w.down), rows_of(d_h), d_sizes);
  EACH(N) {
    const float slope = kHidden ? 1 - sizes[i][p] / 4 : 1;
    const float d_u = d_sizes[i][p] * slope * slope + (kHidden ? w.own[i] * d_v[i][p] : 0);
    d_sizes[i][p] = d_u * local[p];
    d_local[p] += d_u * std::fabs(s.c[i][p]) * f.scale[i];
    d_c[i][p] += d_sizes[i][p] * std::copysign(f.scale[i], s.c[i][p]);
  }
  SUM(N, d_f.scale, d_sizes[i][p] * std::fabs(s.c[i][p]));
  each_pixel(patches, x, shift, cut);
  correlate(N, N, d_c, rows_of(patches), d_w.analysis[0]);
  product<false>(N, N, transposed(w.analysis), rows_of(d_c), patches);
  std::copy_n(d_z, kSide * kSide, d_x);
  each_pixel(patches, d_x, shift, [](float patch, float& pixel) { pixel += patch; });
}
