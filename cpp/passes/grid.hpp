// The two passes of a Fourier step, along a periodic grid's rows and along its spectrum's lines.
// python/lqdeconv/_fourier/layout.py says how they lie in memory.
#pragma once

#include <vector>

#include "kernels/table.hpp"
#include "passes/source.hpp"
#include "passes/transform.hpp"

namespace lq {

template <class T>
struct Grid {
  Index depth, height, width;
  int row_radix, column_radix;
  const T *row_twiddles, *column_twiddles;
  const T* untangling;  // null if the width is odd
  // Of one row; and of the `depth` lines of one x frequency. Forward, they keep their input.
  Transforms along_row, along_line;
  Index strip_rows;  // a multiple of 8, which fill a cache line of each column

  Index rows() const { return depth * height; }
  Index columns() const { return width / 2 + 1; }
  bool is_signal() const { return rows() == 1; }
  Index lines() const { return is_signal() ? 1 : columns() * depth; }
  Index line_width() const { return 2 * (is_signal() ? columns() : height); }
};

// A spectrum that is transformed back along its lines, and the planes that it is to become.
template <class T>
struct Pending {
  View<T> spectrum, planes;
};

// Finishes the pending planes, but for strips that lie within the rows skip_from..skip_to.
template <class T>
void finish_rows(const Grid<T>&, const std::vector<Pending<T>>&, Index skip_from, Index skip_to,
                 Team&);

// Transforms the rows of a source that may read the pending planes, finishing those on the way.
// Planes that only feed the source's window are not stored.
template <class T>
void forward_rows(const Grid<T>&, std::vector<Pending<T>>, const Source<T>&, View<T> spectrum,
                  Team&);

// Finishes a spectrum straight into a frame. Returns whether every value was finite.
template <class T>
bool write_rows(const Grid<T>&, View<T> spectrum, const Frame&, Team&);

// Along its lines, in place.
template <class T>
void transform_lines(const Grid<T>&, View<T> spectrum, bool inverse, Team&);

// The lines' transforms, the product with the transfer function, and the way back.
template <class T>
void multiply_lines(const Grid<T>&, View<T> spectrum, Input<T> transfer, bool adjoint, Team&);

// m and P N of a trusting solve, as square roots on (channel, row knot, column knot).
template <class T>
struct Knots {
  Input<float> doubt, penalty;  // null for a plain solve
  const T* rows;                // each y frequency's place among the row knots
};

// The same round a solve, whose arrays are whole spectra. `estimate` holds the pull, if there is
// one, and `blurred` is the data's own memory. `data` is written if it is only half transformed.
template <class T>
void solve_lines(const Grid<T>&, const Solve<T>&, const Knots<T>&, bool data_is_half_done, Team&);

}  // namespace lq
