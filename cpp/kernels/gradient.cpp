// Forward differences, their threshold and the adjoint, one row at a time: no gradient image.
#include "kernels/shrink.hpp"
#include "kernels/table.hpp"

namespace lq::LQ_LEVEL {

namespace {

enum Axis { kZ, kY, kX };

// Calls body(i, at) for each vector of a row, where at(row, dx) is that vector of any row of the
// same width, moved by dx of -1..1 with wrap-around. The last vector runs past the width.
template <class T, class Body>
LQ_INLINE void along_row(Index width, Body body) {
  constexpr Index lanes = kLanes<T>;
  const auto edge = [&](Index i) LQ_LAMBDA {
    body(i, [=](const T* row, Index dx) LQ_LAMBDA {
      const Index start = i + dx;
      if (start >= 0 && start + lanes <= width) return load(row + start);
      T seam[2 * lanes];
      if (width < lanes) {
        for (Index k = 0; k < lanes; ++k) seam[k] = row[wrap(start + k, width)];
        return load(seam);
      }
      store(seam, load(row + width - lanes));
      store(seam + lanes, load(row));
      return load(seam + lanes + (start < 0 ? start : start - width));
    });
  };
  edge(0);
  Index i = lanes;
  for (; i + lanes < width; i += lanes) {
    body(i, [=](const T* row, Index dx) LQ_LAMBDA { return load(row + i + dx); });
  }
  if (i < width) edge(i);
}

// The flux along an axis is its weighted difference, thresholded.
template <class T>
class Fluxes {
 public:
  Fluxes(const GradientStep<T>& step, T* scratch)
      : step_(step),
        x_(step.x),
        pitch_(scratch_pitch(x_.width)),
        padded_((x_.width + kLanes<T> - 1) / kLanes<T> * kLanes<T>),
        scratch_(scratch + 16),
        energy_(scratch_ + 3 * x_.channels * pitch_) {}

  // Three rows of scratch for each channel.
  T* slot(int index, Index channel) const {
    return scratch_ + (index * x_.channels + channel) * pitch_;
  }

  Index moved(Index r, Axis axis, Index by) const {
    return neighbour(r, axis == kZ ? by : 0, axis == kY ? by : 0, x_.rows, step_.height);
  }

  // Slot `index` gets the flux of row r.
  void compute(Index r, Axis axis, int index) {
    if (step_.grouping == Grouping::separate && x_.channels == 1) {
      T* flux = slot(index, 0);
      differences(0, r, axis, [=](Index i, Vec<T> d) LQ_LAMBDA { store(flux + i, d); });
      return threshold_row(*step_.rule, flux, flux, padded_);
    }
    if (step_.grouping != Grouping::isotropic || r != gain_row_) find_gain(r, axis);
    const T* gain = energy_;
    for (Index c = 0; c < x_.channels; ++c) {
      T* flux = slot(index, c);
      differences(c, r, axis,
                  [=](Index i, Vec<T> d) LQ_LAMBDA { store(flux + i, d * load(gain + i)); });
    }
  }

 private:
  template <class Use>
  LQ_INLINE void differences(Index c, Index r, Axis axis, Use use) const {
    const T *here = x_.row(c, r), *next = x_.row(c, moved(r, axis, 1));
    const T weight = step_.axis_weights[axis];
    const Index dx = axis == kX;
    along_row<T>(x_.width, [=](Index i, auto at)
                               LQ_LAMBDA { use(i, (at(next, dx) - at(here, 0)) * weight); });
  }

  void add_energy(Index c, Index r, Axis axis, T share) {
    T* energy = energy_;
    share *= step_.channel_weights[c];
    differences(c, r, axis, [=](Index i, Vec<T> d) LQ_LAMBDA {
      store(energy + i, load(energy + i) + d * d * share);
    });
  }

  // The energy of a difference and half that of each one beside it along the other axis of a plane.
  void add_edge_energy(Index c, Index r, Axis axis) {
    T* energy = energy_;
    const T weight = step_.axis_weights[axis];
    const T share = step_.channel_weights[c] * weight * weight / 2;
    const auto add = [=](Index i, Vec<T> own, Vec<T> left, Vec<T> right) LQ_LAMBDA {
      const Vec<T> total = own * own + (left * left + right * right) * T(0.5);
      store(energy + i, load(energy + i) + total * share);
    };
    const T *here = x_.row(c, r), *next = x_.row(c, moved(r, axis, 1));
    if (axis == kX) {
      const T *above = x_.row(c, moved(r, kY, -1)), *below = x_.row(c, moved(r, kY, 1));
      along_row<T>(x_.width, [=](Index i, auto at) LQ_LAMBDA {
        add(i, at(here, 1) - at(here, 0), at(above, 1) - at(above, 0), at(below, 1) - at(below, 0));
      });
    } else {
      along_row<T>(x_.width, [=](Index i, auto at) LQ_LAMBDA {
        add(i, at(next, 0) - at(here, 0), at(next, -1) - at(here, -1), at(next, 1) - at(here, 1));
      });
    }
  }

  void find_gain(Index r, Axis axis) {
    std::memset(energy_, 0, padded_ * sizeof(T));
    for (Index c = 0; c < x_.channels; ++c) {
      if (step_.grouping == Grouping::edgewise) {
        add_edge_energy(c, r, axis);
        continue;
      }
      for (int other = kZ; other <= kX; ++other) {
        const bool counts = step_.grouping == Grouping::isotropic || other == axis;
        if (counts && step_.axis_weights[other] != 0) add_energy(c, r, Axis(other), 1);
      }
    }
    gain_row(*step_.rule, energy_, padded_);
    gain_row_ = r;
  }

  const GradientStep<T>& step_;
  const Input<T> x_;
  const Index pitch_, padded_;
  T *const scratch_, *const energy_;
  Index gain_row_ = -1;
};

template <class T>
void gradient_step(const GradientStep<T>& step, Index first, View<T> out, T* scratch) {
  Fluxes<T> fluxes(step, scratch);
  const T wz = step.axis_weights[kZ], wy = step.axis_weights[kY], wx = step.axis_weights[kX];
  const Index width = out.width;
  constexpr int across = 2;
  int above = 0, below = 1;
  for (Index row = 0; row < out.rows; ++row) {
    const Index r = first + row;
    // Otherwise the previous row has left this flux behind.
    if (row == 0 || r % step.height == 0) fluxes.compute(fluxes.moved(r, kY, -1), kY, above);
    fluxes.compute(r, kY, below);
    fluxes.compute(r, kX, across);
    for (Index c = 0; c < out.channels; ++c) {
      const T *up = fluxes.slot(above, c), *down = fluxes.slot(below, c);
      T *side = fluxes.slot(across, c), *to = out.row(c, row);
      side[-1] = side[width - 1];
      for_vectors<T>(width, [=](Index i, auto access) LQ_LAMBDA {
        access.put(to + i, (load(up + i) - load(down + i)) * wy +
                               (load(side + i - 1) - load(side + i)) * wx);
      });
    }
    if (wz != 0) {
      fluxes.compute(r, kZ, across);
      fluxes.compute(fluxes.moved(r, kZ, -1), kZ, above);
      for (Index c = 0; c < out.channels; ++c) {
        const T *front = fluxes.slot(above, c), *back = fluxes.slot(across, c);
        T* to = out.row(c, row);
        for_vectors<T>(width, [=](Index i, auto access) LQ_LAMBDA {
          access.put(to + i, access.get(to + i) + (load(front + i) - load(back + i)) * wz);
        });
      }
    }
    above = below;
    below = 1 - above;
  }
}

}  // namespace

void install_gradient(Level& level) {
  level.single.gradient_step = gradient_step<float>;
  level.twice.gradient_step = gradient_step<double>;
}

}  // namespace lq::LQ_LEVEL
