// Continues a blurred image past its edge by linear prediction.
//
// After a transform along the edge, each frequency is a signal of its own: a first-order Markov
// scene plus a constant, blurred, plus noise. Its covariance gives the best linear predictor
// (Levinson-Durbin), whose continuation has the blur's own spectral zeros, so deconvolving it does
// not ring. The recursion is ill-conditioned at low noise, so it always runs in float64.
#include "kernels/table.hpp"
#include "simd/complex.hpp"

namespace lq::LQ_LEVEL {

namespace {

using V = Vec<double>;

constexpr Index kFewestForBand = 5;
constexpr double kBandOverVariation = 100;  // in power, for half of it to be taken out

// covariance[d] = E y[n + d] conj y[n], for d in 0..order. `work` holds 2 taps + order vectors.
void find_covariance(const V* psf, Index taps, V decay, double ridge, Index order, V* covariance,
                     V* work) {
  const Index zero = taps - 1, length = zero + max(taps, order + 1);
  V* lags = work;  // the PSF's autocorrelation, from lag 1 - taps
  for (Index d = 0; zero + d < length; ++d) {
    V total{};
    for (Index j = 0; j + d < taps; ++j) total += times<true>(psf[j + d], psf[j]);
    lags[zero + d] = total;
    if (d < taps) lags[zero - d] = conjugate(total);
  }
  // The scene's covariance is decay^|d| decay / (1 - decay^2): one recursion from each side.
  V running{};
  for (Index i = 0; i <= zero + order; ++i) {
    running = running * decay + lags[i];
    if (i >= zero) covariance[i - zero] = running;
  }
  running = V{};
  for (Index i = length - 1; i >= zero; --i) {
    if (i <= zero + order) {
      covariance[i - zero] = (covariance[i - zero] + running) * decay / (1 - decay * decay);
    }
    running = (running + lags[i]) * decay;
  }
  // As much again never fades: a band that runs into the edge is taken to go on.
  V sum{};
  for (Index j = 0; j < taps; ++j) sum += psf[j];
  const V band = times<true>(sum, sum) * decay / (1 - decay * decay);
  for (Index d = 0; d <= order; ++d) covariance[d] += band;
  covariance[0] += splat(ridge, 0.0);
}

// y[n] is best predicted by the sum of predictor[j] y[n - 1 - j].
void find_predictor(const V* covariance, Index order, V* predictor) {
  V error = shuffle<Duplicate<0>>(covariance[0], covariance[0]);
  for (Index m = 0; m < order; ++m) {
    V rest = covariance[m + 1];
    for (Index j = 0; j < m; ++j) rest -= times(predictor[j], covariance[m - j]);
    const V reflection = rest / error;
    for (Index j = 0, k = m - 1; j <= k; ++j, --k) {
      const V low = predictor[j], high = predictor[k];
      predictor[j] = low - times<true>(reflection, high);
      predictor[k] = high - times<true>(reflection, low);
    }
    predictor[m] = reflection;
    error *= 1 - norm(reflection);
  }
}

// Extends two signals from [0..order) by `count` values. The backward one takes conjugates.
// `swapped` holds `order` vectors. The sums are many, so that none waits for its own last term.
void predict(const V* predictor, Index order, V* forward, V* backward, Index count, V* swapped) {
  for (Index j = 0; j < order; ++j) swapped[j] = swap_parts(predictor[j]);
  for (Index n = order; n < order + count; ++n) {
    // `direct` holds (re re, im im) and `crossed` (re im, im re).
    V direct[2][2] = {}, crossed[2][2] = {};
    const auto add = [&](Index j, int half) LQ_LAMBDA {
      const V ahead = forward[n - 1 - j], behind = backward[n - 1 - j];
      direct[0][half] += ahead * predictor[j], crossed[0][half] += ahead * swapped[j];
      direct[1][half] += behind * predictor[j], crossed[1][half] += behind * swapped[j];
    };
    Index j = order - 1;
    for (; j > 0; j -= 2) add(j, 0), add(j - 1, 1);
    if (j == 0) add(0, 0);
    V d = direct[0][0] + direct[0][1], c = crossed[0][0] + crossed[0][1];
    forward[n] = shuffle<Alternate>(d - swap_parts(d), c + swap_parts(c));
    d = direct[1][0] + direct[1][1], c = crossed[1][0] + crossed[1][1];
    backward[n] = shuffle<Alternate>(d + swap_parts(d), c - swap_parts(c));
  }
}

// A band far stronger than the model expects would fade too soon. So the lines' mean is taken out,
// to go on unchanged, if it stands far above their variation.
V take_out_band(V* lines, Index count) {
  if (count < kFewestForBand) return V{};
  V mean{}, variance{};
  for (Index n = 0; n < count; ++n) mean += lines[n] / double(count);
  for (Index n = 0; n < count; ++n) variance += norm(lines[n] - mean) / double(count);
  const V band = mean * norm(mean) / (norm(mean) + variance * kBandOverVariation + 1e-200);
  for (Index n = 0; n < count; ++n) lines[n] -= band;
  return band;
}

template <class T>
void extrapolate(const Gap<T>& gap, void* scratch) {
  const Index order = gap.before.rows, taps = gap.psf.rows, count = gap.out.rows;
  V *psf = static_cast<V*>(scratch), *covariance = psf + taps, *predictor = covariance + order + 1;
  V *forward = predictor + order, *backward = forward + order + count;
  V* work = backward + order + count;
  for (Index i = 0; i < gap.out.width; i += kLanes<double>) {
    const Index lanes = min<Index>(kLanes<double>, gap.out.width - i);
    const auto widen = [=](const auto* from) LQ_LAMBDA {
      V v{};
      if (lanes == kLanes<double>) {
        for (int k = 0; k < kLanes<double>; ++k) v[k] = from[i + k];
      } else {
        for (int k = 0; k < lanes; ++k) v[k] = from[i + k];
      }
      return v;
    };
    for (Index j = 0; j < taps; ++j) psf[j] = widen(gap.psf.row(0, j));
    find_covariance(psf, taps, widen(gap.decay), gap.ridge, order, covariance, work);
    find_predictor(covariance, order, predictor);
    for (Index j = 0; j < order; ++j) {
      forward[j] = widen(gap.before.row(0, j));
      backward[j] = widen(gap.after.row(0, order - 1 - j));
    }
    const V ahead = take_out_band(forward, order), behind = take_out_band(backward, order);
    predict(predictor, order, forward, backward, count, covariance);
    for (Index n = 0; n < count; ++n) {
      const double fade = gap.fade[n];
      const V value = (forward[order + n] + ahead) * (1 - fade) +
                      (backward[order + count - 1 - n] + behind) * fade;
      T* to = gap.out.row(0, n) + i;
      if (lanes == kLanes<double>) {
        for (int k = 0; k < kLanes<double>; ++k) to[k] = T(value[k]);
      } else {
        for (int k = 0; k < lanes; ++k) to[k] = T(value[k]);
      }
    }
  }
}

}  // namespace

void install_extrapolate(Level& level) {
  level.single.extrapolate = extrapolate<float>;
  level.twice.extrapolate = extrapolate<double>;
}

}  // namespace lq::LQ_LEVEL
