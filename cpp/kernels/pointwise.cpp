// Pointwise work on images: the data step, and the arithmetic of the classic iterations.
#include "kernels/shrink.hpp"
#include "kernels/table.hpp"

namespace lq::LQ_LEVEL {

namespace {

// With r = k*x + c - y, the part e of r that is not noise goes back into the data:
// c += step (k*x - y - e), and the target is y + e - c.
template <class T>
void data_step(const DataStep<T>& step, View<T> out) {
  using V = Vec<T>;
  for (Index c = 0; c < out.channels; ++c) {
    for (Index r = 0; r < out.rows; ++r) {
      const T *measured = step.measured.row(c, r), *blurred = step.blurred.row(c, r);
      T *dual = step.dual.data ? step.dual.row(c, r) : nullptr, *to = out.row(c, r);
      const T ceiling = step.ceilings[c], dual_step = step.dual_step;
      const bool robust = step.outliers;
      if (robust) {
        for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
          const V carried = dual ? access.get(dual + i) : V{};
          access.put(to + i, access.get(blurred + i) + carried - access.get(measured + i));
        });
        threshold_row(*step.outliers, to, to, out.width);
      }
      for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
        const V y = access.get(measured + i), kx = access.get(blurred + i);
        V carried = dual ? access.get(dual + i) : V{};
        V excess = robust ? access.get(to + i) : V{};
        const V residual = kx + carried - y;
        excess = ((y >= ceiling) & (residual > 0)) ? residual : excess;
        if (dual) {
          carried = y == y ? carried + (kx - y - excess) * dual_step : V{};
          access.put(dual + i, carried);
        }
        access.put(to + i, y == y ? y + excess - carried : kx);
      });
    }
  }
}

template <class T>
void combine(const Input<T>* terms, const T* weights, int count, View<T> out) {
  for (Index c = 0; c < out.channels; ++c) {
    for (Index r = 0; r < out.rows; ++r) {
      T* to = out.row(c, r);
      for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
        Vec<T> total{};
        for (int k = 0; k < count; ++k) total += access.get(terms[k].row(c, r) + i) * weights[k];
        access.put(to + i, total);
      });
    }
  }
}

template <class T, class Op>
LQ_INLINE void pairwise(Input<T> a, Input<T> b, View<T> out, Op op) {
  for (Index c = 0; c < out.channels; ++c) {
    for (Index r = 0; r < out.rows; ++r) {
      const T *left = a.row(c, r), *right = b.row(c, r);
      T* to = out.row(c, r);
      for_vectors<T>(out.width, [=](Index i, auto access) LQ_LAMBDA {
        access.put(to + i, op(access.get(left + i), access.get(right + i)));
      });
    }
  }
}

template <class T>
void quotient(Input<T> a, Input<T> b, T floor, View<T> out) {
  pairwise(a, b, out, [=](Vec<T> u, Vec<T> v) LQ_LAMBDA { return u / max(v, splat(floor)); });
}

template <class T>
void product(Input<T> a, Input<T> b, T floor, View<T> out) {
  pairwise(a, b, out, [=](Vec<T> u, Vec<T> v) LQ_LAMBDA { return max(splat(floor), u * v); });
}

template <class T>
void fill(Kernels<T>& table) {
  table.data_step = data_step<T>;
  table.combine = combine<T>;
  table.quotient = quotient<T>;
  table.product = product<T>;
}

}  // namespace

void install_pointwise(Level& level) {
  fill(level.single);
  fill(level.twice);
}

}  // namespace lq::LQ_LEVEL
