// Thresholding of groups of similar patches, under a 2-D DCT and a Walsh-Hadamard transform across
// the group. One group's coefficients exist at a time, as 8 rows with the patches side by side.
#include "kernels/shrink.hpp"
#include "kernels/table.hpp"

namespace lq::LQ_LEVEL {

namespace {

// cos(k pi / 16) / 2
constexpr double kC[] = {0.5,
                         0.49039264020161522456,
                         0.46193976625564337806,
                         0.41573480615127261854,
                         0.35355339059327376220,
                         0.27778511650980111237,
                         0.19134171618254488586,
                         0.09754516100806413392};

// The odd half of the DCT matrix, which is symmetric.
template <class V>
LQ_INLINE void odd_half(V a, V b, V c, V d, V (&out)[4]) {
  using T = Lane<V>;
  constexpr T c1 = kC[1], c3 = kC[3], c5 = kC[5], c7 = kC[7];
  out[0] = a * c1 + b * c3 + c * c5 + d * c7;
  out[1] = a * c3 - b * c7 - c * c1 - d * c5;
  out[2] = a * c5 - b * c1 + c * c7 + d * c3;
  out[3] = a * c7 - b * c5 + c * c3 - d * c1;
}

// The orthonormal DCT-II across eight vectors, or its inverse.
template <bool Inverse, class V>
LQ_INLINE void dct(V (&x)[kPatch]) {
  using T = Lane<V>;
  constexpr T c2 = kC[2], c4 = kC[4], c6 = kC[6];
  V odd[4];
  if constexpr (Inverse) {
    odd_half(x[1], x[3], x[5], x[7], odd);
    const V outer = (x[0] + x[4]) * c4, inner = (x[0] - x[4]) * c4;
    const V wide = x[2] * c2 + x[6] * c6, narrow = x[2] * c6 - x[6] * c2;
    const V even[] = {outer + wide, inner + narrow, inner - narrow, outer - wide};
    LQ_UNROLL
    for (int i = 0; i < 4; ++i) x[i] = even[i] + odd[i], x[7 - i] = even[i] - odd[i];
  } else {
    odd_half(x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4], odd);
    const V s0 = x[0] + x[7], s1 = x[1] + x[6], s2 = x[2] + x[5], s3 = x[3] + x[4];
    const V outer = s0 + s3, inner = s1 + s2, wide = s0 - s3, narrow = s1 - s2;
    x[0] = (outer + inner) * c4, x[4] = (outer - inner) * c4;
    x[2] = wide * c2 + narrow * c6, x[6] = wide * c6 - narrow * c2;
    LQ_UNROLL
    for (int i = 0; i < 4; ++i) x[2 * i + 1] = odd[i];
  }
}

template <class T, int Members>
struct Group {
  using V = Vec<T>;
  static constexpr int kWidth = Members * kPatch, kVectors = kWidth / kLanes<T>;
  // Vectors to a patch's row, where a vector is too short to hold it.
  static constexpr int kSpan = kLanes<T> < kPatch ? kPatch / kLanes<T> : 1;
  static constexpr int kBlock = kPatch / kSpan;
  typedef T Row __attribute__((vector_size(kPatch * sizeof(T)), aligned(sizeof(T)), may_alias));

  alignas(64) T values[kPatch][kWidth];

  // Rows are copied in and out two members at a time, with the first Walsh-Hadamard stage.
  void read(const T* plane, Index stride, const Index* corners) {
    for (int m = 0; m < Members; m += 2) {
      const T *first = plane + corners[m], *second = plane + corners[m + 1];
      LQ_UNROLL
      for (int i = 0; i < kPatch; ++i) {
        const Row a = *(const Row*)(first + i * stride), b = *(const Row*)(second + i * stride);
        *(Row*)&values[i][m * kPatch] = a + b;
        *(Row*)&values[i][(m + 1) * kPatch] = a - b;
      }
    }
  }

  void add_to(T* plane, Index stride, const Index* corners, const T* window, T weight) const {
    const Row across = *(const Row*)window * weight;
    for (int i = 0; i < kPatch; ++i) {
      const Row shape = across * window[i];
      T* row = plane + i * stride;
      LQ_UNROLL
      for (int m = 0; m < Members; m += 2) {
        const Row a = *(const Row*)&values[i][m * kPatch];
        const Row b = *(const Row*)&values[i][(m + 1) * kPatch];
        *(Row*)(row + corners[m]) += (a + b) * shape;
        *(Row*)(row + corners[m + 1]) += (a - b) * shape;
      }
    }
  }

  void remaining_stages() {
    for (int i = 0; i < kPatch; ++i) {
      V x[kVectors];
      LQ_UNROLL
      for (int v = 0; v < kVectors; ++v) x[v] = load(values[i] + v * kLanes<T>);
      stages<2 * kPatch / kLanes<T>>(x);
      LQ_UNROLL
      for (int v = 0; v < kVectors; ++v) store(values[i] + v * kLanes<T>, x[v]);
    }
  }

  template <int Distance>
  static LQ_INLINE void stages(V (&x)[kVectors]) {
    if constexpr (Distance < kVectors) {
      LQ_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        if (v & Distance) continue;
        const V a = x[v], b = x[v + Distance];
        x[v] = a + b, x[v + Distance] = a - b;
      }
      stages<2 * Distance>(x);
    }
  }

  // The 2-D DCT of every patch. get(i, at) and put(i, at, v) move a vector of row i.
  template <bool Inverse, class Get, class Put>
  static LQ_INLINE void transform(Get get, Put put) {
    for (int left = 0; left < kWidth; left += kSpan * kLanes<T>) {
      V x[kSpan][kPatch], turned[kSpan][kPatch];
      LQ_UNROLL
      for (int s = 0; s < kSpan; ++s) {
        LQ_UNROLL
        for (int i = 0; i < kPatch; ++i) x[s][i] = get(i, left + s * kLanes<T>);
        dct<Inverse>(x[s]);
        LQ_UNROLL
        for (int b = 0; b < kSpan; ++b) {
          transpose<kBlock, 1>(x[s] + b * kBlock);
          LQ_UNROLL
          for (int i = 0; i < kBlock; ++i) turned[b][s * kBlock + i] = x[s][b * kBlock + i];
        }
      }
      LQ_UNROLL
      for (int s = 0; s < kSpan; ++s) {
        dct<Inverse>(turned[s]);
        LQ_UNROLL
        for (int i = 0; i < kPatch; ++i) put(i, left + s * kLanes<T>, turned[s][i]);
      }
    }
  }

  // Coefficients come out sqrt(Members) times the orthonormal ones, transposed.
  void analyse(Input<T> x, Index c, const Index* corners, Input<T> scales, Group& energy) {
    read(x.row(c, 0), x.row_stride, corners);
    remaining_stages();
    const T* scale = scales.row(c, 0);
    transform<false>([&](int i, int at) LQ_LAMBDA { return load(values[i] + at); },
                     [&](int i, int at, V v) LQ_LAMBDA {
                       store(values[i] + at, v);
                       v *= load(scale + i * kWidth + at);
                       store(energy.values[i] + at, v * v * T(1.0 / Members));
                     });
  }

  // Returns the squared gains' sum: the fewer coefficients survive, the less noise does.
  T synthesise(const Group& gains) {
    V kept[2] = {};
    transform<true>(
        [&](int i, int at) LQ_LAMBDA {
          const V gain = load(gains.values[i] + at);
          kept[i & 1] += gain * gain;
          return load(values[i] + at) * gain;
        },
        [&](int i, int at, V v) LQ_LAMBDA { store(values[i] + at, v); });
    remaining_stages();
    return sum(kept[0] + kept[1]);
  }
};

template <class T, int Members>
void threshold_groups(const PatchStep<T>& step, Index first, Index end) {
  Group<T, Members> group, gains;
  const Input<T> x = step.x;
  Index corners[Members];  // every plane has the same row stride
  for (Index i = first; i < end; ++i) {
    for (Index j = 0; j < step.matches.rows; ++j) {
      const Index top = step.lattice.corner(i, x.rows), left = step.lattice.corner(j, x.width);
      const std::int8_t* offsets = step.matches.row(i, j);
      for (int m = 0; m < Members; ++m) {
        corners[m] = Lattice::inside(top + offsets[2 * m], x.rows) * x.row_stride +
                     Lattice::inside(left + offsets[2 * m + 1], x.width);
      }
      for (Index c = 0; c < x.channels; ++c) {
        group.analyse(x, c, corners, step.scales, gains);
        gain_row(*step.rule, &gains.values[0][0], kPatch * kPatch * Members);
        gains.values[0][0] = 1;  // the group's mean
        const T weight = 1 / group.synthesise(gains);
        group.add_to(step.sums.row(c, 0), x.row_stride, corners, step.window, weight / Members);
        T* weights = step.weights.row(c, 0);
        for (int m = 0; m < Members; ++m) weights[corners[m]] += weight;
      }
    }
  }
}

template <class T, int Members = 2>
void patch_step(const PatchStep<T>& step, Index first, Index end) {
  if (step.matches.width == 2 * Members) {
    threshold_groups<T, Members>(step, first, end);
  } else if constexpr (Members < kMaxGroup) {
    patch_step<T, 2 * Members>(step, first, end);
  }
}

// Spreads each corner's weight over its patch's window, and divides.
template <class T>
void patch_average(Input<T> sums, Input<T> weights, const T* window, Index first, View<T> out,
                   T* scratch) {
  T* spread = scratch + 16;
  std::memset(scratch, 0, scratch_pitch(out.width) * sizeof(T));
  for (Index c = 0; c < out.channels; ++c) {
    for (Index row = 0; row < out.rows; ++row) {
      const Index r = first + row, reach = min<Index>(kPatch, r + 1);
      for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
        Vec<T> total{};
        for (Index k = 0; k < reach; ++k)
          total += access.get(weights.row(c, r - k) + i) * window[k];
        store(spread + i, total);
      });
      for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
        Vec<T> total{};
        for (Index k = 0; k < kPatch; ++k) total += load(spread + i - k) * window[k];
        access.put(out.row(c, row) + i, access.get(sums.row(c, r) + i) / total);
      });
    }
  }
}

}  // namespace

void install_patches(Level& level) {
  level.single.patch_step = patch_step<float>;
  level.single.patch_average = patch_average<float>;
  level.twice.patch_step = patch_step<double>;
  level.twice.patch_average = patch_average<double>;
}

}  // namespace lq::LQ_LEVEL
