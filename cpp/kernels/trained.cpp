// A trained stage, z = x - G'(c / (1 + v^4)) with c = F x; reference/_trained.py is its plain form.
//
// Lanes are neighbouring patches, and weights are broadcast. Rows are split by phase, so that every
// load is contiguous. What is taken off x is always found in float32.
#include "kernels/table.hpp"
#include "simd/vector.hpp"

namespace lq::LQ_LEVEL {

namespace {

using V = Vec<float>;
constexpr int kAbreast = 3, kRun = kAbreast * kLanes<float>;
static_assert(kPatchRun % kRun == 0);

// put(i, b, the sum over k of weights[i][k] in(k)[b]), for kAbreast vectors.
template <int Rows, int Terms, class In, class Put>
LQ_INLINE void product(const float* weights, In in, Put put) {
  _Pragma("GCC unroll 1") for (int i = 0; i < Rows; i += 4) {
    V sums[4][kAbreast] = {};
    _Pragma("GCC unroll 4") for (int k = 0; k < Terms; ++k) {
      const float* from = in(k);
      V x[kAbreast];
      LQ_UNROLL
      for (int b = 0; b < kAbreast; ++b) x[b] = load(from + b * kLanes<float>);
      LQ_UNROLL
      for (int a = 0; a < 4; ++a) {
        const V weight = splat(weights[(i + a) * Terms + k]);
        LQ_UNROLL
        for (int b = 0; b < kAbreast; ++b) sums[a][b] += weight * x[b];
      }
    }
    LQ_UNROLL
    for (int a = 0; a < 4; ++a) {
      LQ_UNROLL
      for (int b = 0; b < kAbreast; ++b) put(i + a, b * kLanes<float>, sums[a][b]);
    }
  }
}

LQ_INLINE V rectified(V v) { return max(v, V{}); }

LQ_INLINE V dropped(V c, V v) {
  v = min(v, splat(1e3f));  // beyond this, the result could turn subnormal
  v *= v;
  return c / (1 + v * v);
}

// Patches are 2 S pixels wide, and start every S. H is the number of hidden features.
template <int S, int H, bool kLocal = false>
class Stage {
  static constexpr int K = 2 * S, N = K * K;
  // Rows of patches that are analysed before they are needed, for their hidden features.
  static constexpr int kAhead = H > 0, kKeptRows = K + kAhead * S;

 public:
  Stage(const TrainedStep& step, Index channels, Index width, float* scratch)
      : step_(step),
        channels_(channels),
        width_(width),
        count_(patch_count(width, S)),
        pitch_(patch_pitch(width, S)),
        last_(patch_count(step.height, S) - 1),
        line_(scratch),
        memory_(scratch + S * pitch_ + 16) {}

  template <class T>
  void run(const Variance<T>& variance, Input<T> x, Index origin, Index first, bool resumed,
           View<T> out) {
    const auto row_of = [&](Index c, Index r) { return x.row(c, wrap(r - origin, x.rows)); };
    const auto bring = [&](Index p, int half) {
      for (Index c = 0; c < channels_; ++c) {
        for (Index r = top(p) + half * S; r < top(p) + (half + 1) * S; ++r)
          split(row_of(c, r), phases(c, r));
      }
    };
    const auto advance = [&](Index p) {
      if (p + kAhead <= last_) bring(p + kAhead, 1);
      if constexpr (H > 0) {
        if (p < last_) analyse(p + 1);
      }
      if constexpr (kLocal) find_scales(variance, p);
      // A row of patches that two bands share is recorded by the one that it starts in.
      shrink(p, top(p) >= first || first == 0);
    };
    Index done = lowest_over(first - 1);
    if (!resumed) {
      done = lowest_over(first) - 2;
      const Index start = max<Index>(done + 1 - kAhead, 0);
      bring(start, 0);
      if constexpr (H > 0) {
        for (Index p = start; p <= done + 1; ++p) bring(p, 1), analyse(p);
      }
    }
    for (Index r = first; r < first + out.rows; ++r) {
      while (done < lowest_over(r)) advance(++done);
      for (Index c = 0; c < channels_; ++c) emit(sums(c, r), row_of(c, r), out.row(c, r - first));
    }
    if (H > 0 && first + out.rows == step_.height && done < last_) {
      first = 0;
      advance(last_);
    }
  }

 private:
  Index top(Index p) const { return (p - 1) * S - step_.shift; }
  Index lowest_over(Index r) const { return (r + S + step_.shift) / S; }

  // The scratch rows of a channel: pixels by phase, sums by column of a patch, c and h.
  float* slot(Index c, Index i) const { return memory_ + (c * trained_rows(S, H) + i) * pitch_; }
  float* phases(Index c, Index r) const { return slot(c, wrap(r, kKeptRows) * S); }
  float* sums(Index c, Index r) const { return slot(c, kKeptRows * S + wrap(r, K) * K); }
  float* coefficients(Index c, Index p) const { return slot(c, kKeptRows * S + N + p % 2 * N); }
  float* hidden(Index c, Index p) const {
    return slot(c, kKeptRows * S + 3 * N + min(max<Index>(p, 0), last_) % 3 * H);
  }

  template <class T>
  void split(const T* __restrict row, float* __restrict to) const {
    float* __restrict line = line_;
    const Index before = S + step_.shift, cells = (count_ + kRun - 1) / kRun * kRun + 1;
    for (Index i = 0; i < before; ++i) line[i] = float(row[wrap(i - before, width_)]);
    for (Index i = 0; i < width_; ++i) line[before + i] = float(row[i]);
    const Index used = (count_ + 1) * S;
    for (Index i = before + width_; i < used; ++i) line[i] = float(row[wrap(i - before, width_)]);
    const Index whole = (cells + 15) / 16 * 16, pitch = pitch_;
    for (Index i = used; i < whole * S; ++i) line[i] = 0;
#ifndef __clang__
#pragma GCC ivdep
#endif
    for (Index j = 0; j < whole; ++j) {
      for (int phase = 0; phase < S; ++phase) to[phase * pitch + j] = line[j * S + phase];
    }
  }

  template <class T>
  void emit(const float* __restrict sums, const T* __restrict x, T* __restrict out) const {
    float* __restrict line = line_;
    const Index pitch = pitch_,
                whole = (count_ - 1 + kLanes<float> - 1) / kLanes<float> * kLanes<float>;
    for (Index j = 0; j < whole; ++j) {
      for (int phase = 0; phase < S; ++phase) {
        line[j * S + phase] = sums[phase * pitch + j + 1] + sums[(S + phase) * pitch + j];
      }
    }
    const float* taken = line + step_.shift;
    for (Index i = 0; i < width_; ++i) out[i] = x[i] - taken[i];
  }

  // One over the noise at the middle of each patch in a row.
  template <class T>
  void find_scales(const Variance<T>& variance, Index p) const {
    const T* level = variance.level.row(0, wrap(top(p) + 1, step_.height));
    const Index start = 1 - S - step_.shift, inner = max<Index>((width_ - 1 - start) / S + 1, 2);
    const auto put = [&](Index j, Index i) { line_[j] = float(level[i] - variance.ground); };
    for (Index j = 2; j < inner; ++j) put(j, j * S + start);
    for (Index j = 0; j < count_; j = j == 1 ? inner : j + 1) put(j, wrap(j * S + start, width_));
    for (Index j = 0; j < count_ + kRun; j += kLanes<float>) {
      const V above = rectified(load(line_ + j));
      store(line_ + j, 1 / sqrt(above * float(variance.gain) + float(variance.base)));
    }
  }

  // Where each of a patch's pixels is read, and where its share of the result is summed.
  struct Places {
    const float* pixels[N];
    float* sums[N];
  };

  void find_places(Index p, Places* places) const {
    for (Index c = 0; c < channels_; ++c) {
      for (int y = 0; y < K; ++y) {
        float *from = phases(c, top(p) + y), *to = sums(c, top(p) + y);
        for (int x = 0; x < K; ++x) {
          places[c].pixels[y * K + x] = from + x % S * pitch_ + x / S;
          places[c].sums[y * K + x] = to + x * pitch_;
        }
      }
    }
  }

  // c and the first layer h of a run of patches; both are rows of `pitch`.
  LQ_INLINE void first_layer(Index channel, const Places& places, Index j, const float* before,
                             const float* lead, float* c, Index c_pitch, float* h,
                             Index h_pitch) const {
    const TrainedStep::Channel& own = step_.channels[channel];
    alignas(64) float sizes[N][kRun];
    product<N, N>(
        own.analysis, [&](int k) LQ_LAMBDA { return places.pixels[k] + j; },
        [&](int i, int at, V value) LQ_LAMBDA {
          store(c + i * c_pitch + at, value);
          const V u = kLocal ? abs(value) * load(line_ + j + at) : abs(value);
          store(sizes[i] + at, H ? u / (1 + u * 0.25f) : u);
        });
    const float *bias = H ? own.hidden_bias : own.bias, *guide = step_.guide, *carry = step_.carry;
    const Index state_pitch = pitch_;
    product<H ? H : N, N>(
        step_.down, [&](int k) LQ_LAMBDA { return sizes[k]; },
        [&](int i, int at, V value) LQ_LAMBDA {
          value += bias[i];
          if (H && before) value += carry[i] * load(before + i * state_pitch + at);
          if (channel) value += guide[i] * load(lead + i * h_pitch + at);
          store(h + i * h_pitch + at, rectified(value));
        });
  }

  void analyse(Index p) const {
    Places places[kMaxChannels];
    find_places(p, places);
    for (Index c = 0; c < channels_; ++c) {
      float *h = hidden(c, p), *kept = coefficients(c, p);
      const float* before = step_.before.data ? step_.before.row(c, p) : nullptr;
      for (Index j = 0; j < count_; j += kRun) {
        first_layer(c, places[c], j, before ? before + j : nullptr, hidden(0, p) + j, kept + j,
                    pitch_, h + j, pitch_);
      }
      for (int i = 0; i < H; ++i, h += pitch_) h[-1] = h[0], h[count_] = h[count_ - 1];
    }
  }

  // The second layer, which sees the patches around, and the gates that follow from it.
  LQ_INLINE void gate(Index channel, Index p, Index j, const float* const* near, bool records,
                      float (*out)[kRun]) const {
    alignas(64) float state[H ? H : 1][kRun];
    const float *h = hidden(channel, p) + j, *c = coefficients(channel, p) + j;
    const Index pitch = pitch_;
    float* record = records && step_.state.data ? step_.state.row(channel, p) + j : nullptr;
    product<H, 9 * H>(
        step_.around, [&](int k) LQ_LAMBDA { return near[k] + j; },
        [&](int i, int at, V value) LQ_LAMBDA {
          value = rectified(value + load(h + i * pitch + at));
          store(state[i] + at, value);
          if (record) store(record + i * pitch + at, value);
        });
    const float *bias = step_.channels[channel].bias, *own = step_.own;
    product<N, H>(
        step_.up, [&](int k) LQ_LAMBDA { return state[k]; },
        [&](int i, int at, V value) LQ_LAMBDA {
          const V coefficient = load(c + i * pitch + at);
          store(out[i] + at,
                dropped(coefficient, rectified(value + own[i] * abs(coefficient) + bias[i])));
        });
  }

  void shrink(Index p, [[maybe_unused]] bool records) const {
    Places places[kMaxChannels];
    find_places(p, places);
    alignas(64) float drops[N][kRun];
    const auto synthesise = [&](Index c, Index j) LQ_LAMBDA {
      float* const* to = places[c].sums;
      // A patch's lower rows are the first to reach their pixels, and its upper ones the last.
      product<N / 2 + N % 8 / 2, N>(
          step_.channels[c].synthesis, [&](int k) LQ_LAMBDA { return drops[k]; },
          [&](int i, int at, V value) LQ_LAMBDA {
            store(to[i] + j + at, i < N / 2 ? value + load(to[i] + j + at) : value);
          });
      constexpr int kRest = N / 2 - N % 8 / 2;
      product<kRest, N>(
          step_.channels[c].synthesis + (N - kRest) * N, [&](int k) LQ_LAMBDA { return drops[k]; },
          [&](int i, int at, V value) LQ_LAMBDA { store(to[N - kRest + i] + j + at, value); });
    };
    if constexpr (H > 0) {
      for (Index c = 0; c < channels_; ++c) {
        const float* near[9 * H];
        for (int y = 0; y < 3; ++y) {
          const float* row = hidden(c, p + y - 1);
          for (int k = 0; k < 3 * H; ++k)
            near[k / 3 * 9 + 3 * y + k % 3] = row + k / 3 * pitch_ + k % 3 - 1;
        }
        for (Index j = 0; j < count_; j += kRun)
          gate(c, p, j, near, records, drops), synthesise(c, j);
      }
    } else {
      alignas(64) float gates[2][N][kRun];
      for (Index j = 0; j < count_; j += kRun) {
        for (Index c = 0; c < channels_; ++c) {
          float* v = gates[c > 0][0];
          first_layer(c, places[c], j, nullptr, gates[0][0], drops[0], kRun, v, kRun);
          for (int i = 0; i < N; ++i) {
            LQ_UNROLL
            for (int at = 0; at < kRun; at += kLanes<float>) {
              store(drops[i] + at, dropped(load(drops[i] + at), load(v + i * kRun + at)));
            }
          }
          synthesise(c, j);
        }
      }
    }
  }

  const TrainedStep& step_;
  const Index channels_, width_, count_, pitch_, last_;
  float *const line_, *const memory_;
};

template <class T>
void trained_step(const TrainedStep& step, const Variance<T>& variance, Input<T> x, Index origin,
                  Index first, bool resumed, View<T> out, float* scratch) {
  // Lanes past a row's end are computed too, and must not hold what is slow to compute with.
  if (!resumed)
    std::memset(scratch, 0, trained_scratch(step, out.channels, out.width) * sizeof(float));
  if (step.hidden) {
    Stage<3, kHiddenFeatures>(step, out.channels, out.width, scratch)
        .run(variance, x, origin, first, resumed, out);
  } else if (variance.level.data) {
    Stage<2, 0, true>(step, out.channels, out.width, scratch)
        .run(variance, x, origin, first, resumed, out);
  } else {
    Stage<2, 0>(step, out.channels, out.width, scratch)
        .run(variance, x, origin, first, resumed, out);
  }
}

}  // namespace

void install_trained(Level& level) {
  level.single.trained_step = trained_step<float>;
  level.twice.trained_step = trained_step<double>;
}

}  // namespace lq::LQ_LEVEL
