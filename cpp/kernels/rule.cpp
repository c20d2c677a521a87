#include "kernels/rule.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

namespace lq {

namespace {

constexpr double kPi = 3.14159265358979323846;
constexpr double kPolynomialTolerance = 5e-7;

// t at the threshold for q < 1, where g = 2 (1 - q) / (2 - q); the corner, t = 1, for q > 1.
double origin(double q) {
  return q < 1 ? q / (2 - q) * std::pow(2 * (1 - q) / (2 - q), 1 - q) : 1.0;
}

// The largest root of g + t g^(q-1) = 1. The left side is convex in ln g, so Newton's method
// comes down to the root without overshooting.
double exact_gain(double q, double t) {
  double log_gain = q > 1 ? std::min(0.0, -std::log(t) / (q - 1)) : 0.0;
  for (int i = 0; i < 100 && log_gain > -200; ++i) {
    const double gain = std::exp(log_gain), pull = t * std::exp((q - 1) * log_gain);
    const double step = (gain + pull - 1) / (gain + (q - 1) * pull);
    log_gain -= step;
    if (std::abs(step) * gain < 1e-11 && std::abs(step) < 1e-3) break;
  }
  return std::exp(log_gain);
}

// Coefficients, lowest first, of the polynomial through f at Chebyshev nodes of [low, high].
template <int Terms, class F>
std::array<double, Terms> interpolate(F f, double low, double high) {
  std::array<double, Terms> x, c;
  for (int i = 0; i < Terms; ++i) {
    x[i] = low + (high - low) * (1 + std::cos(kPi * (i + 0.5) / Terms)) / 2;
    c[i] = f(x[i]);
  }
  for (int k = 1; k < Terms; ++k) {
    for (int i = Terms - 1; i >= k; --i) c[i] = (c[i] - c[i - 1]) / (x[i] - x[i - k]);
  }
  for (int k = Terms - 2; k >= 0; --k) {
    for (int i = k; i < Terms - 1; ++i) c[i] -= x[k] * c[i + 1];
  }
  return c;
}

std::vector<float> fit_polynomial(double q) {
  const auto gain = [q](double z) { return exact_gain(q, origin(q) * (z + 1) / 2); };
  const auto c = interpolate<kPolynomialTerms>(gain, -1, 1);
  double at_threshold = 0;  // nearest the singularity, so the error is largest there
  for (double term : c) at_threshold += term;
  if (std::abs(at_threshold - gain(1)) > kPolynomialTolerance) return {};
  return {c.begin(), c.end()};
}

std::vector<float> fit_pieces(double q) {
  std::vector<float> pieces(2 * kPiecesPerSide * 4);
  const double t_origin = origin(q);
  for (int side = 0; side < (q > 1 ? 2 : 1); ++side) {
    for (int piece = 0; piece < kPiecesPerSide; ++piece) {
      const double width = std::ldexp(1.0, kFirstOctave + (piece >> kPieceBits) - kPieceBits);
      const double start = width * ((1 << kPieceBits) + piece % (1 << kPieceBits));
      const auto gain = [&](double along) {
        const double distance = start + along * width - std::ldexp(1.0, kFirstOctave);
        return exact_gain(q, t_origin * std::exp2(side ? distance : -distance));
      };
      const auto c = interpolate<4>(gain, 0, 1);
      for (int i = 0; i < 4; ++i) {
        // Subnormal coefficients would be slow and add nothing.
        pieces[(side * kPiecesPerSide + piece) * 4 + i] = std::abs(c[i]) < 1e-25 ? 0 : float(c[i]);
      }
    }
  }
  return pieces;
}

const LqCurve& half_curve() {
  static const auto* curve = new LqCurve(0.5);
  return *curve;
}

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace

LqCurve::LqCurve(double exponent) : q(exponent) {
  require(q >= 0 && q <= 2, "q must be in 0..2");
  if (q == 0 || q == 1 || q == 2) return;
  if (q < 1) polynomial = fit_polynomial(q);
  if (polynomial.empty()) pieces = fit_pieces(q);
}

Rule lq_rule(const LqCurve& curve, double weight) {
  require(weight >= 0 && std::isfinite(weight), "weight must be finite and not negative");
  const double q = curve.q;
  Rule rule{};
  rule.weight = weight;
  rule.q = q;
  if (weight == 0) {
    rule.form = Form::identity;
  } else if (q == 0) {
    rule.form = Form::hard;
    rule.cutoff = std::sqrt(2 * weight);
  } else if (q == 1) {
    rule.form = Form::soft;
    rule.cutoff = weight;
  } else if (q == 2) {
    rule.form = Form::quadratic;
  } else {
    rule.form = Form::power;
    rule.slope = 2 - q;
    rule.t_origin = origin(q);
    if (q < 1) {
      const double jump = std::pow(2 * (1 - q), 1 / (2 - q)) * std::pow(weight, 1 / (2 - q));
      rule.cutoff = jump * (2 - q) / (2 * (1 - q));
      rule.log_unit = std::log2(rule.cutoff);
    } else {
      rule.log_unit = (std::log2(weight) + std::log2(q)) / (2 - q);
    }
    rule.polynomial = curve.polynomial.empty() ? nullptr : curve.polynomial.data();
    rule.pieces = curve.pieces.data();
  }
  return rule;
}

Rule mixed_rule(double soft_weight, double half_weight) {
  require(soft_weight >= 0 && half_weight > 0, "bad weights for the mixed rule");
  Rule rule = lq_rule(half_curve(), half_weight);
  rule.form = Form::mixed;
  rule.soft_weight = soft_weight;
  return rule;
}

Rule concatenated_rule(double slope, double curvature, double joint) {
  require(slope >= 0 && curvature >= 0 && joint >= 0, "bad constants for the concatenated rule");
  Rule rule{};
  rule.form = Form::concatenated;
  rule.soft_weight = slope;
  rule.curvature = curvature;
  rule.joint = joint;
  return rule;
}

Rule blend_rule(double weight, double unit, const double (&ramps)[4], bool has_l2, bool has_l1,
                bool has_half) {
  require(weight > 0 && unit > 0 && ramps[0] < ramps[1] && ramps[2] < ramps[3] &&
              has_l2 + has_l1 + has_half >= 2,
          "bad constants for the blended rule");
  Rule rule = lq_rule(half_curve(), weight * std::sqrt(unit));
  rule.form = Form::blend;
  rule.soft_weight = weight;
  rule.curvature = weight / unit;
  std::copy(ramps, ramps + 4, rule.ramps);
  rule.has_l2 = has_l2;
  rule.has_l1 = has_l1;
  rule.has_half = has_half;
  return rule;
}

}  // namespace lq
