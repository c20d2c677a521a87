// A thresholding rule, prepared once so that the kernels only evaluate it.
//
// Every rule is a gain: the minimiser of (x - v)^2 / 2 + penalty(x) is v * gain(|v|). For Lq the
// gain g solves g + t g^(q-1) = 1 with t = weight q |v|^(q-2), so one curve serves every weight.
#pragma once

#include <vector>

namespace lq {

constexpr int kPolynomialTerms = 12;

// The piecewise curve has 16 cubics to an octave of |log2 t - origin| + 2^kFirstOctave, on each
// side of the origin: the pieces shrink towards the corner that the gain has when q is near 1.
constexpr int kPieceBits = 4;
constexpr int kFirstOctave = -20;
constexpr int kOctaves = 29;
constexpr int kPiecesPerSide = kOctaves << kPieceBits;

// The gain for one q, fitted to float32 accuracy. Empty where a closed form is cheaper.
struct LqCurve {
  explicit LqCurve(double q);

  double q;
  std::vector<float> polynomial;  // in 2 t / t_threshold - 1, where one polynomial is enough
  std::vector<float> pieces;      // four coefficients each, otherwise
};

enum class Form { identity, hard, soft, quadratic, power, mixed, concatenated, blend };

// Points into its LqCurve, which must outlive it.
struct Rule {
  Form form;
  double weight;
  double cutoff;  // the gain is 0 up to here

  // power, and the L1/2 part of mixed and blend: log2(t_origin / t) = slope (log2|v| - log_unit)
  double q, slope, log_unit, t_origin;
  const float* polynomial;
  const float* pieces;

  double soft_weight;       // mixed, concatenated, blend
  double curvature, joint;  // concatenated, blend
  double ramps[4];          // blend
  bool has_l2, has_l1, has_half;
};

// weight |x|^q
Rule lq_rule(const LqCurve& curve, double weight);

// soft_weight |x| + half_weight |x|^(1/2)
Rule mixed_rule(double soft_weight, double half_weight);

// slope |x| up to `joint`, then curvature x^2 plus the constant that keeps it continuous.
Rule concatenated_rule(double slope, double curvature, double joint);

// The minimisers for weight unit |x / unit|^q with q = 2, 1 and 1/2. L2 gives way to the next
// between ramps[0] and ramps[1], and L1 to L1/2 between ramps[2] and ramps[3].
Rule blend_rule(double weight, double unit, const double (&ramps)[4], bool has_l2, bool has_l1,
                bool has_half);

}  // namespace lq
