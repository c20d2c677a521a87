// The gain of each thresholding rule, as a function of magnitude (or of its square, if Squared).
#pragma once

#include "kernels/rule.hpp"
#include "simd/math.hpp"

namespace lq::LQ_LEVEL {

template <class T>
LQ_INLINE T narrow(double value) {
  return T(min<double>(value, kLargest<T>));
}

template <class V>
LQ_INLINE V soft_gain(V magnitude, Lane<V> weight) {
  using T = Lane<V>;
  magnitude = min(max(magnitude, splat(kSmallest<T>)), splat(kLargest<T>));
  return max(magnitude - weight, V{}) / magnitude;
}

// What the three ways to the Lq gain share: the cutoff, and log2(t_origin / t).
template <class T, bool Squared>
struct PowerLaw {
  T cutoff, slope, offset;
  int pivot;

  explicit PowerLaw(const Rule& rule) {
    const double power = Squared ? 2 : 1, log_unit = power * rule.log_unit;
    cutoff = narrow<T>(Squared ? rule.cutoff * rule.cutoff : rule.cutoff);
    pivot = int(min(max(log_unit, -4000.0), 4000.0));
    slope = T(rule.slope / power);
    offset = T(rule.slope / power * (pivot - log_unit));
  }

  LQ_INLINE Vec<T> distance(Vec<T> m) const { return log2(m, pivot) * slope + offset; }
};

template <bool Squared>
struct PolynomialGain : PowerLaw<float, Squared> {
  float terms[kPolynomialTerms];

  explicit PolynomialGain(const Rule& rule) : PowerLaw<float, Squared>(rule) {
    std::memcpy(terms, rule.polynomial, sizeof terms);
  }

  LQ_INLINE Vec<float> operator()(Vec<float> m) const {
    const Vec<float> z = exp2(log2(m, this->pivot) * -this->slope + (1 - this->offset)) - 1;
    // The fit may round to just above 1, which would overflow the largest values.
    const Vec<float> gain = min(polynomial<kPolynomialTerms>(z, terms), splat(1.0f));
    return m > this->cutoff ? gain : Vec<float>{};
  }
};

// The same where t / t_threshold is (m / cutoff)^(-Power / Root): q = 1/2 and 2/3. An estimate c of
// the inverse root, from the number's bits, and a series in its error replace log2 and exp2.
template <int Root, int Power>
struct RootGain {
  using V = Vec<float>;
  static constexpr int kSeriesTerms = 4 + Root;
  float cutoff, inverse, series[kSeriesTerms], terms[kPolynomialTerms];

  static bool suits(const Rule& rule) {
    return rule.polynomial && __builtin_fabs(rule.slope - double(Power) / Root) < 1e-7 &&
           rule.cutoff > 1e-30 && rule.cutoff < 1e30;
  }

  explicit RootGain(const Rule& rule)
      : cutoff(float(rule.cutoff)), inverse(float(1 / rule.cutoff)) {
    std::memcpy(terms, rule.polynomial, sizeof terms);
    series[0] = 2;  // 2 (1 - e)^(-Power / Root)
    for (int k = 1; k < kSeriesTerms; ++k)
      series[k] = series[k - 1] * (float(Power) / Root + k - 1) / k;
  }

  LQ_INLINE V operator()(V m) const {
    const V u = min(m * inverse, splat(1e12f));
    const auto bits = (Bits<float>)u;
    const V c = Root == 2 ? (V)(0x5f375a86 - (bits >> 1))
                          : (V) __builtin_convertvector(
                                float(0x54a21d2a) - __builtin_convertvector(bits, V) * (1.0f / 3),
                                Bits<float>);
    const V square = c * c, cube = square * c;
    const V error = 1 - u * (Root == 2 ? square : cube);
    const V z = (Power == 3 ? cube : square * square) * polynomial<kSeriesTerms>(error, series) - 1;
    const V gain = min(polynomial<kPolynomialTerms>(z, terms), splat(1.0f));
    return m > cutoff ? gain : V{};
  }
};

template <bool Squared>
struct PiecewiseGain : PowerLaw<float, Squared> {
  using V = Vec<float>;
  const float* pieces;
  float least;  // rounding must not put a value just over the cutoff on the far side

  explicit PiecewiseGain(const Rule& rule)
      : PowerLaw<float, Squared>(rule), pieces(rule.pieces), least(rule.q < 1 ? 0 : -1e9f) {}

  LQ_INLINE V operator()(V m) const {
    constexpr int shift = kMantissaBits<float> - kPieceBits;
    const V distance = max(this->distance(m), splat(least));
    const auto bits = (Bits<float>)min(abs(distance) + 1.0f / (1 << -kFirstOctave), splat(500.0f));
    const V along = __builtin_convertvector(bits & ((1 << shift) - 1), V) * (1.0f / (1 << shift));
    const auto piece = (bits >> shift) - ((kExponentBias<float> + kFirstOctave) << kPieceBits) +
                       ((distance < 0) & kPiecesPerSide);
    V c[4];
    gather_quads(pieces, piece, c);
    const V gain = ((c[3] * along + c[2]) * along + c[1]) * along + c[0];
    return m > this->cutoff ? max(gain, V{}) : V{};
  }
};

// Newton's method on g + t g^(q-1) = 1, in log2 g, where it is convex.
template <bool Squared>
struct NewtonGain : PowerLaw<double, Squared> {
  using V = Vec<double>;
  double exponent, log_origin;

  explicit NewtonGain(const Rule& rule)
      : PowerLaw<double, Squared>(rule),
        exponent(rule.q - 1),
        log_origin(__builtin_log2(rule.t_origin)) {}

  LQ_INLINE V operator()(V m) const {
    const auto kept = m > this->cutoff;
    if (!any(kept)) return V{};
    const V log_t = kept ? log_origin - this->distance(m) : splat(-100.0);
    V log_gain = exponent > 0 ? min(-log_t / exponent, V{}) : V{};
    for (int i = 0; i < 64; ++i) {
      const V gain = exp2(log_gain), pull = exp2(log_t + exponent * log_gain);
      const V excess = gain + pull - 1, slope = gain + exponent * pull;
      const V step = excess > 0 ? excess / slope : V{};
      log_gain -= step * (1 / kLn2);
      if (!any((step > 1e-8) & (excess > 1e-15))) break;
    }
    return (kept & (log_gain > -1000)) ? exp2(log_gain) : V{};
  }
};

template <class T>
using HalfGain = std::conditional_t<sizeof(T) == 4, PolynomialGain<false>, NewtonGain<false>>;

// Soft shrinkage first, then the L1/2 threshold of what is left.
template <class T>
struct MixedGain {
  HalfGain<T> half;
  T soft_weight;

  explicit MixedGain(const Rule& rule) : half(rule), soft_weight(narrow<T>(rule.soft_weight)) {}

  LQ_INLINE Vec<T> operator()(Vec<T> m) const {
    return soft_gain(m, soft_weight) * half(max(m - soft_weight, Vec<T>{}));
  }
};

// The better of the minimisers on the two sides of the joint.
template <class T>
struct ConcatenatedGain {
  T slope, curvature, joint;

  explicit ConcatenatedGain(const Rule& rule)
      : slope(T(rule.soft_weight)), curvature(T(rule.curvature)), joint(T(rule.joint)) {}

  LQ_INLINE Vec<T> operator()(Vec<T> m) const {
    using V = Vec<T>;
    const V below = min(max(m - slope, V{}), splat(joint));
    const V above = max(m / (1 + 2 * curvature), splat(joint));
    const V cost_below = (below - m) * (below - m) / 2 + slope * below;
    const V cost_above =
        (above - m) * (above - m) / 2 + curvature * (above * above - joint * joint) + slope * joint;
    return (cost_below <= cost_above ? below : above) / max(m, splat(kSmallest<T>));
  }
};

template <class T>
struct BlendGain {
  using V = Vec<T>;
  HalfGain<T> half;
  Rule rule;

  explicit BlendGain(const Rule& blend) : half(blend), rule(blend) {}

  LQ_INLINE V ramp(V m, int first) const {
    const T low = T(rule.ramps[first]), rate = T(1 / (rule.ramps[first + 1] - rule.ramps[first]));
    return min(max((m - low) * rate, V{}), splat(T(1)));
  }

  // `size` picks the norm, and `m` is what is shrunk.
  LQ_INLINE V operator()(V m, V size) const {
    V gain = rule.has_l1 ? soft_gain(m, T(rule.soft_weight)) : V{};
    if (rule.has_half) {
      const V sparse = half(m);
      gain = rule.has_l1 ? gain + ramp(size, 2) * (sparse - gain) : sparse;
    }
    if (rule.has_l2) gain += (1 - ramp(size, 0)) * (T(1 / (1 + 2 * rule.curvature)) - gain);
    return gain;
  }

  LQ_INLINE V operator()(V m) const { return (*this)(m, m); }
};

template <class T, bool Squared, class Body>
LQ_INLINE void with_power_gain(const Rule& rule, Body body) {
  if constexpr (sizeof(T) == 8) {
    body(NewtonGain<Squared>(rule));
  } else {
    if constexpr (!Squared) {
      if (RootGain<2, 3>::suits(rule)) return body(RootGain<2, 3>(rule));
      if (RootGain<3, 4>::suits(rule)) return body(RootGain<3, 4>(rule));
    }
    if (rule.polynomial) return body(PolynomialGain<Squared>(rule));
    body(PiecewiseGain<Squared>(rule));
  }
}

// Calls body(gain) with the rule's own gain, so that the choice is made outside the loop. The power
// form has a body of its own: a body is compiled once for every gain that it may be given.
template <class T, bool Squared, class Body, class PowerBody>
LQ_INLINE void with_gain(const Rule& rule, Body body, PowerBody power_body) {
  using V = Vec<T>;
  const auto of_magnitude = [&](auto gain) LQ_LAMBDA {
    body([gain](V m) LQ_LAMBDA { return gain(Squared ? sqrt(m) : m); });
  };
  const T cutoff = narrow<T>(rule.cutoff);
  switch (rule.form) {
    case Form::identity:
    case Form::quadratic:
      return body([gain = T(1 / (1 + 2 * rule.weight))](V) LQ_LAMBDA { return splat(gain); });
    case Form::hard:
      return body([limit = Squared ? cutoff * cutoff : cutoff](V m)
                      LQ_LAMBDA { return m > limit ? splat(T(1)) : V{}; });
    case Form::soft:
      return of_magnitude([cutoff](V m) LQ_LAMBDA { return soft_gain(m, cutoff); });
    case Form::mixed:
      return of_magnitude(MixedGain<T>(rule));
    case Form::concatenated:
      return of_magnitude(ConcatenatedGain<T>(rule));
    case Form::blend:
      return of_magnitude(BlendGain<T>(rule));
    case Form::power:
      return with_power_gain<T, Squared>(rule, power_body);
  }
}

}  // namespace lq::LQ_LEVEL
