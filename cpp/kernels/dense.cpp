// Small dense arithmetic for the survey, in float32.
#include "kernels/table.hpp"
#include "simd/math.hpp"

namespace lq::LQ_LEVEL {

namespace {

using V = Vec<float>;

template <int Rows>
LQ_INLINE void multiply_rows(Input<float> a, Input<float> b, View<float> out, Index first) {
  for_vectors<float>(out.width, [=](Index j, auto access) LQ_LAMBDA {
    V sums[Rows] = {};
    for (Index k = 0; k < a.width; ++k) {
      const V x = load(b.row(0, k) + j);
      LQ_UNROLL
      for (int i = 0; i < Rows; ++i) sums[i] += a.row(0, first + i)[k] * x;
    }
    LQ_UNROLL
    for (int i = 0; i < Rows; ++i) access.put(out.row(0, first + i) + j, sums[i]);
  });
}

void matrix_product(Input<float> a, Input<float> b, View<float> out) {
  Index i = 0;
  for (; i + 8 <= out.rows; i += 8) multiply_rows<8>(a, b, out, i);
  for (; i < out.rows; ++i) multiply_rows<1>(a, b, out, i);
}

void apply(Function function, float* values, Index count) {
  const auto exp = [](V v) LQ_LAMBDA { return exp2(v * float(1 / kLn2)); };
  for_vectors<float>(count, [=](Index i, auto access) LQ_LAMBDA {
    const V v = access.get(values + i);
    access.put(values + i, function == Function::log   ? log2(v) * float(kLn2)
                           : function == Function::exp ? exp(v)
                                                       : v / (1 + exp(min(-v, splat(50.0f)))));
  });
}

void curvature(Input<float> piece, const float* down, const float* across, View<float> out) {
  for (Index r = 0; r < piece.rows - 2; ++r) {
    const float *above = piece.row(0, r) + 1, *here = piece.row(0, r + 1) + 1,
                *below = piece.row(0, r + 2) + 1;
    float* to = out.row(0, r);
    const float weight = down[r];
    for_vectors<float>(piece.width - 2, [=](Index i, auto access) LQ_LAMBDA {
      const V centre = access.get(here + i);
      const V vertical = (access.get(above + i) - centre) + (access.get(below + i) - centre);
      const V horizontal =
          (access.get(here + i - 1) - centre) + (access.get(here + i + 1) - centre);
      access.put(to + i, (vertical + horizontal) * access.get(across + i) * weight);
    });
  }
}

}  // namespace

void install_dense(Level& level) {
  level.matrix_product = matrix_product;
  level.apply = apply;
  level.curvature = curvature;
}

}  // namespace lq::LQ_LEVEL
