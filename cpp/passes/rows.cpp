// The pass along the rows: the end of one solve and the start of the next, in one visit.
#include <algorithm>
#include <cstring>

#include "passes/grid.hpp"
#include "simd/dispatch.hpp"

namespace lq {

namespace {

// A plane's last strip takes in a remainder that is shorter than this.
constexpr Index kLeastRows = 8;

struct Rows {
  Index first, count;
};

template <class T>
class Strips {
 public:
  explicit Strips(const Grid<T>& grid)
      : height_(grid.height),
        rows_(grid.strip_rows),
        per_plane_(std::max<Index>(1, (height_ + rows_ - kLeastRows) / rows_)),
        count(per_plane_ * grid.depth),
        longest(std::max(std::min(rows_, height_), (*this)[count - 1].count)) {}

  Rows operator[](Index i) const {
    const Index within = i % per_plane_, top = within * rows_;
    return {i / per_plane_ * height_ + top, within + 1 < per_plane_ ? rows_ : height_ - top};
  }

 private:
  const Index height_, rows_, per_plane_;

 public:
  const Index count, longest;
};

// Takes strips between an image and their part of every column of a spectrum.
template <class T>
class RowWorker {
 public:
  RowWorker(Carver& carver, const Grid<T>& grid, Index channels)
      : grid_(grid),
        image(carver.planes<T>(channels, Strips<T>(grid).longest, grid.width)),
        spectral_(carver.planes<T>(channels, image.rows, grid.width + grid.width % 2)) {}

  void forward(Input<T> in, View<T> spectrum, Rows rows) const {
    const View<T> spectral = spectral_.strip(0, rows.count);
    const bool is_direct = grid_.row_radix == 1 && is_aligned(in);
    for (Index c = 0; c < in.channels; ++c) {
      for (Index r = 0; r < rows.count; ++r) {
        const View<T> staged = image.channel(c).strip(in.data == image.data ? r : 0, 1);
        if (!is_direct) {
          kernels<T>().split(in.channel(c).strip(r, 1), staged, grid_.row_radix,
                             grid_.row_twiddles);
        }
        grid_.along_row.forward(is_direct ? in.row(c, r) : staged.data, spectral.row(c, r));
      }
    }
    kernels<T>().scatter(spectral, columns(spectrum, rows), grid_.row_radix, grid_.untangling);
  }

  void inverse(View<T> spectrum, View<T> out, Rows rows) const {
    const View<T> spectral = spectral_.strip(0, rows.count);
    kernels<T>().gather(columns(spectrum, rows), spectral, grid_.row_radix, grid_.untangling);
    const bool is_direct = grid_.row_radix == 1 && is_aligned(out);
    for (Index c = 0; c < out.channels; ++c) {
      for (Index r = 0; r < rows.count; ++r) {
        const View<T> to = out.channel(c).strip(r, 1);
        const View<T> staged =
            is_direct || out.data == image.data ? to : image.channel(0).strip(0, 1);
        grid_.along_row.backward(spectral.row(c, r), staged.data);
        kernels<T>().merge(staged, to, grid_.row_radix, grid_.row_twiddles);
      }
    }
  }

  void finish(const std::vector<Pending<T>>& pending, Rows rows) const {
    for (const auto& each : pending) {
      inverse(each.spectrum, each.planes.strip(rows.first, rows.count), rows);
    }
  }

 private:
  View<T> columns(View<T> s, Rows rows) const {
    if (grid_.is_signal()) return {s.data, s.channels, grid_.columns(), 2, s.channel_stride, 2};
    T* corner = s.row(0, rows.first / grid_.height) + 2 * (rows.first % grid_.height);
    const Index stride = s.row_stride * grid_.depth;
    return {corner, s.channels, grid_.columns(), 2 * rows.count, s.channel_stride, stride};
  }

  const Grid<T>& grid_;

 public:
  const View<T> image;

 private:
  const View<T> spectral_;
};

template <class T>
void copy_rows(Input<T> from, Index first, Index count, View<T> to, Index to_first) {
  for (Index c = 0; c < to.channels; ++c) {
    for (Index r = 0; r < count; ++r) {
      std::memcpy(to.row(c, to_first + r), from.row(c, wrap(first + r, from.rows)),
                  to.width * sizeof(T));
    }
  }
}

// One thread's walk down a band of strips.
template <class T>
class Walk {
 public:
  Walk(Carver& carver, const Grid<T>& grid, const Source<T>& source, bool slides)
      : worker_(carver, grid, source.shape.channels),
        strips_(grid),
        source_(source),
        scratch_(carver.take<char>(source.scratch_bytes)) {
    const Index rows = slides ? strips_.longest + 2 * source.reach : 0;
    for (View<T>& window : windows_)
      window = carver.planes<T>(source.shape.channels, rows, grid.width);
  }

  // With `ahead`, the band's first and last strips are finished already.
  void sweep(Index begin, Index end, const std::vector<Pending<T>>& pending, bool ahead,
             View<T> spectrum, Team& team) const {
    for (Index i = begin; i < end && !team.is_stopped(); ++i) {
      if (!ahead || i + 2 < end) worker_.finish(pending, strips_[i + ahead]);
      transform(i, i > begin, {}, spectrum);
    }
  }

  // The same through two windows in turn, which stay in the cache.
  void slide(Index begin, Index end, const Pending<T>& pending, View<T> spectrum,
             Team& team) const {
    const Index reach = source_.reach;
    const auto bring = [&](Index i) {
      const Rows rows = strips_[i];
      const View<T> window = windows_[i % 2].strip(0, rows.count + 2 * reach);
      if (i == begin || i + 1 == end) {
        copy_rows<T>(pending.planes, rows.first, rows.count, window, reach);
      } else {
        worker_.inverse(pending.spectrum, window.strip(reach, rows.count), rows);
      }
      return window;
    };
    View<T> here = bring(begin), below = here;
    copy_rows<T>(pending.planes, strips_[begin].first - reach, reach, here, 0);
    for (Index i = begin; i < end && !team.is_stopped(); ++i, here = below) {
      const Rows rows = strips_[i];
      if (i + 1 == end) {
        copy_rows<T>(pending.planes, rows.first + rows.count, reach, here, reach + rows.count);
      } else {
        below = bring(i + 1);
        copy_rows<T>(below, reach, reach, here, reach + rows.count);
        copy_rows<T>(here, rows.count, reach, below, 0);
      }
      transform(i, i > begin, here, spectrum);
    }
  }

 private:
  void transform(Index i, bool resumed, Input<T> window, View<T> spectrum) const {
    const Rows rows = strips_[i];
    if (source_.is_zero && source_.is_zero(rows.first, rows.count)) return;
    if (!source_.fill) {
      return worker_.forward(source_.shape.strip(rows.first, rows.count), spectrum, rows);
    }
    const View<T> out = worker_.image.strip(0, rows.count);
    source_.fill({rows.first, out, scratch_, resumed, window});
    worker_.forward(out, spectrum, rows);
  }

  const RowWorker<T> worker_;
  const Strips<T> strips_;
  const Source<T>& source_;
  void* const scratch_;
  View<T> windows_[2];
};

template <class T>
void finish_strips(const Grid<T>& grid, const std::vector<Pending<T>>& pending,
                   const std::vector<Index>& which, Team& team) {
  if (pending.empty()) return;
  const Index channels = pending[0].planes.channels;
  team.each(which.size(), bytes_for<RowWorker<T>>(grid, channels), [&](Index i, void* scratch) {
    Carver carver(scratch);
    RowWorker<T>(carver, grid, channels).finish(pending, Strips<T>(grid)[which[i]]);
  });
}

}  // namespace

template <class T>
void finish_rows(const Grid<T>& grid, const std::vector<Pending<T>>& pending, Index skip_from,
                 Index skip_to, Team& team) {
  const Strips<T> strips(grid);
  std::vector<Index> which;
  for (Index i = 0; i < strips.count; ++i) {
    if (strips[i].first < skip_from || strips[i].first + strips[i].count > skip_to)
      which.push_back(i);
  }
  finish_strips(grid, pending, which, team);
}

template <class T>
void forward_rows(const Grid<T>& grid, std::vector<Pending<T>> pending, const Source<T>& source,
                  View<T> spectrum, Team& team) {
  // Only the strips next to one are ready in time, and those of the next plane are far off.
  if (source.reach && (grid.depth > 1 || source.reach > std::min(kLeastRows, grid.height))) {
    finish_rows(grid, pending, 0, 0, team);
    pending.clear();
  }
  const Index count = Strips<T>(grid).count, threads = team.threads();
  const bool ahead = source.reach && !pending.empty();
  const bool slides = ahead && pending.size() == 1 && pending[0].planes.data == source.input;
  // More bands even out the threads' loads, but each band of a stencil starts slowly.
  const Index each =
      threads == 1 ? 1 : std::clamp<Index>(count / (threads * (source.reach ? 12 : 2)), 1, 16);
  const Index bands = std::min(count, threads * each);
  const auto bound = [=](Index band) { return count * band / bands; };
  if (ahead) {  // the bands' ends are read by their neighbours, so they come first
    std::vector<Index> ends;
    for (Index band = 0; band < bands; ++band) {
      ends.push_back(bound(band));
      if (bound(band + 1) - 1 > bound(band)) ends.push_back(bound(band + 1) - 1);
    }
    finish_strips(grid, pending, ends, team);
  }
  team.each(bands, bytes_for<Walk<T>>(grid, source, slides), [&](Index band, void* scratch) {
    Carver carver(scratch);
    const Walk<T> walk(carver, grid, source, slides);
    if (slides) return walk.slide(bound(band), bound(band + 1), pending[0], spectrum, team);
    walk.sweep(bound(band), bound(band + 1), pending, ahead, spectrum, team);
  });
}

template <class T>
bool write_rows(const Grid<T>& grid, View<T> spectrum, const Frame& frame, Team& team) {
  const Strips<T> strips(grid);
  const Index channels = spectrum.channels, spare = channels * scratch_pitch(frame.width);
  const Index bytes = bytes_for<RowWorker<T>>(grid, channels) + spare * sizeof(T);
  std::atomic<bool> is_finite = true;
  team.each(strips.count, bytes, [&](Index i, void* scratch) {
    const Rows rows = strips[i];
    const Index z = rows.first / grid.height, y = rows.first % grid.height;
    if (z >= frame.depth || y >= frame.height) return;
    Carver carver(scratch);
    const RowWorker<T> worker(carver, grid, channels);
    View<T> image = worker.image.strip(0, rows.count);
    worker.inverse(spectrum, image, rows);
    image.rows = std::min(rows.count, frame.height - y), image.width = frame.width;
    if (!kernels<T>().write_pixels(image, frame.from(z, y, 0), carver.take<T>(spare)))
      is_finite = false;
  });
  return is_finite;
}

#define LQ_INSTANTIATE(T)                                                                         \
  template void finish_rows(const Grid<T>&, const std::vector<Pending<T>>&, Index, Index, Team&); \
  template void forward_rows(const Grid<T>&, std::vector<Pending<T>>, const Source<T>&, View<T>,  \
                             Team&);                                                              \
  template bool write_rows(const Grid<T>&, View<T>, const Frame&, Team&);
LQ_INSTANTIATE(float)
LQ_INSTANTIATE(double)

}  // namespace lq
