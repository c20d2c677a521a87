// The pass along a spectrum's lines: transform, pointwise work and the way back, in the cache.
#include <algorithm>
#include <cstring>
#include <memory>

#include "passes/grid.hpp"
#include "simd/dispatch.hpp"

namespace lq {

namespace {

constexpr Index kBlockBytes = 4 << 10, kTaskBytes = 128 << 10;

// A few lines of one channel.
struct Block {
  Index channel, first, count;

  template <class T>
  View<T> of(View<T> spectrum) const {
    return spectrum.data ? spectrum.channel(channel).strip(first, count) : spectrum;
  }
};

template <class T>
Index lines_per_block(const Grid<T>& grid) {
  const Index bytes = grid.depth * grid.line_width() * sizeof(T);
  return std::max<Index>(1, kBlockBytes / bytes) * grid.depth;
}

template <class T>
class LineWorker {
 public:
  LineWorker(Carver& carver, const Grid<T>& grid) : grid_(grid) {
    for (View<T>& each : buffers_)
      each = carver.planes<T>(1, lines_per_block(grid), grid.line_width());
  }

  View<T> slot(int index, const Block& block) const {
    return buffers_[1 + index].strip(0, block.count);
  }

  void forward(Input<T> in, View<T> out) const {
    const View<T> stage = buffers_[0].strip(0, in.rows);
    if (grid_.column_radix > 1 || in.data == out.data) {
      kernels<T>().split(in, stage, grid_.column_radix, grid_.column_twiddles);
      in = stage;
    }
    run(grid_.along_line.forward, in, out);
  }

  void inverse(Input<T> in, View<T> out) const {
    const bool is_direct = grid_.column_radix == 1 && in.data != out.data;
    const View<T> stage = is_direct ? out : buffers_[0].strip(0, in.rows);
    run(grid_.along_line.backward, in, stage);
    kernels<T>().merge(stage, out, grid_.column_radix, grid_.column_twiddles);
  }

 private:
  void run(const Transform& transform, Input<T> in, View<T> out) const {
    if (grid_.is_signal()) return void(std::memcpy(out.data, in.data, in.width * sizeof(T)));
    for (Index r = 0; r < in.rows; r += grid_.depth) transform(in.row(0, r), out.row(0, r));
  }

  const Grid<T>& grid_;
  View<T> buffers_[3];
};

// visit(worker, block). Channels take turns, since they share the transfer function.
template <class T, class Visit>
void each_block(const Grid<T>& grid, Index channels, Team& team, Visit visit) {
  const Index lines = grid.lines(), step = lines_per_block(grid),
              blocks = (lines + step - 1) / step;
  const Index bytes = channels * lines * grid.line_width() * sizeof(T);
  const Index tasks = std::min(blocks, std::max<Index>(bytes / kTaskBytes, 4 * team.threads()));
  team.each(tasks, bytes_for<LineWorker<T>>(grid), [&](Index task, void* scratch) {
    Carver carver(scratch);
    const LineWorker<T> worker(carver, grid);
    for (Index c = 0; c < channels; ++c) {
      for (Index i = blocks * task / tasks; i < blocks * (task + 1) / tasks; ++i) {
        visit(worker, Block{c, i * step, std::min(step, lines - i * step)});
      }
    }
  });
}

// For each channel and column knot, a whole line: the values interpolated along y, each twice.
template <class T>
Input<T> along_lines(Input<float> knots, const T* places, Index height, T* memory) {
  const View<T> lines{memory,     knots.channels,           knots.width,
                      2 * height, knots.width * 2 * height, 2 * height};
  for (Index c = 0; c < knots.channels; ++c) {
    for (Index y = 0; y < height; ++y) {
      const Index low = Index(places[y]);
      const float *here = knots.row(c, low), *next = knots.row(c, wrap(low + 1, knots.rows));
      const float along = float(places[y] - low);
      for (Index k = 0; k < knots.width; ++k) {
        T* to = lines.row(c, k) + 2 * y;
        to[0] = to[1] = here[k] + along * (next[k] - here[k]);
      }
    }
  }
  return lines;
}

}  // namespace

template <class T>
void transform_lines(const Grid<T>& grid, View<T> spectrum, bool inverse, Team& team) {
  each_block(grid, spectrum.channels, team, [&](const LineWorker<T>& worker, Block block) {
    const View<T> lines = block.of(spectrum);
    inverse ? worker.inverse(lines, lines) : worker.forward(lines, lines);
  });
}

template <class T>
void multiply_lines(const Grid<T>& grid, View<T> spectrum, Input<T> transfer, bool adjoint,
                    Team& team) {
  const T scale = T(1) / T(grid.rows() * grid.width);
  each_block(grid, spectrum.channels, team, [&](const LineWorker<T>& worker, Block block) {
    const View<T> slot = worker.slot(0, block);
    worker.forward(block.of(spectrum), slot);
    kernels<T>().multiply(slot, block.of(transfer), adjoint, scale, slot);
    worker.inverse(slot, block.of(spectrum));
  });
}

template <class T>
void solve_lines(const Grid<T>& grid, const Solve<T>& whole, const Knots<T>& knots,
                 bool data_is_half_done, Team& team) {
  const Index size =
      knots.doubt.data ? knots.doubt.channels * knots.doubt.width * 2 * grid.height : 0;
  const std::unique_ptr<T[]> tables(new T[2 * size]);
  const Input<T> doubt =
      size ? along_lines(knots.doubt, knots.rows, grid.height, &tables[0]) : Input<T>{};
  const Input<T> penalty =
      size ? along_lines(knots.penalty, knots.rows, grid.height, &tables[size]) : Input<T>{};
  each_block(grid, whole.data.channels, team, [&](const LineWorker<T>& worker, Block block) {
    Solve<T> s = whole;
    s.transfer = block.of(whole.transfer), s.data = block.of(whole.data);
    s.inner = size ? penalty.channel(block.channel) : block.of(whole.inner);
    s.doubt = size ? doubt.channel(block.channel) : doubt;
    s.outer += block.first, s.rho[0] = whole.rho[block.channel];
    if (s.axial) s.axial += block.first;
    s.estimate = worker.slot(0, block);
    if (whole.blurred.data) s.blurred = worker.slot(1, block);
    if (data_is_half_done) {
      const View<T> y = whole.blurred.data ? s.blurred : writable(s.data);
      worker.forward(s.data, y);
      s.data = y;
    }
    if (whole.pull.data) {
      worker.forward(block.of(whole.pull), s.estimate);
      s.pull = s.estimate;
    }
    kernels<T>().solve(s);
    if (whole.estimate.data) worker.inverse(s.estimate, block.of(whole.estimate));
    if (whole.blurred.data) worker.inverse(s.blurred, block.of(whole.blurred));
  });
}

#define LQ_INSTANTIATE(T)                                                       \
  template void transform_lines(const Grid<T>&, View<T>, bool, Team&);          \
  template void multiply_lines(const Grid<T>&, View<T>, Input<T>, bool, Team&); \
  template void solve_lines(const Grid<T>&, const Solve<T>&, const Knots<T>&, bool, Team&);
LQ_INSTANTIATE(float)
LQ_INSTANTIATE(double)

}  // namespace lq
