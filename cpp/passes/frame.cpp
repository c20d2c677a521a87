#include "passes/frame.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "simd/dispatch.hpp"

namespace lq {

namespace {

constexpr Index kValuesPerTask = 1 << 15;

// visit(z, y, rows, scratch)
template <class Visit>
void each_piece(const Frame& frame, Index scratch_bytes, Team& team, Visit visit) {
  const Index rows = kValuesPerTask / (frame.channels * frame.width) + 1;
  const Index pieces = (frame.height + rows - 1) / rows;
  team.each(frame.depth * pieces, scratch_bytes, [&](Index task, void* scratch) {
    const Index y = task % pieces * rows;
    visit(task / pieces, y, std::min(rows, frame.height - y), scratch);
  });
}

template <class T>
View<T> piece_of(const Volume<T>& v, Index z, Index y, Index rows, Index width) {
  return {v.data + z * v.strides[0] + y * v.strides[1],
          v.channels,
          rows,
          width,
          v.channel_stride,
          v.strides[1]};
}

template <class S>
double stored_at(const char* place) {
  S sample;
  std::memcpy(&sample, place, sizeof sample);
  return sample;
}

Index size_of(Sample sample) {
  return sample == Sample::uint8     ? 1
         : sample == Sample::float32 ? 4
         : sample == Sample::float64 ? 8
                                     : 2;
}

struct Run {
  Index y, left, right, parent;
};

Index root_of(std::vector<Run>& runs, Index i) {
  while (runs[i].parent != i) i = runs[i].parent = runs[runs[i].parent].parent;
  return i;
}

// With each run joined to those that it touches in the row above.
std::vector<Run> find_runs(const Frame& frame, const double* extremes, double level, Index most) {
  std::vector<Run> runs;
  std::vector<std::uint8_t> marks(frame.width + 1);
  Index above = 0;
  for (Index y = 0; y < frame.height; ++y) {
    if (extremes[2 * y] != level && extremes[2 * y + 1] != level) continue;
    std::fill(marks.begin(), marks.end(), 0);
    Pixels row = frame.from(0, y, 0);
    for (Index c = 0; c < frame.channels; ++c, row.data += row.channel_stride) {
      active_level().mark_equal(row, frame.width, level, marks.data());
    }
    const auto next = [&](int mark, Index from) {
      const void* found = std::memchr(marks.data() + from, mark, marks.size() - from);
      return found ? static_cast<const std::uint8_t*>(found) - marks.data() : frame.width;
    };
    const Index first = runs.size();
    for (Index left = next(1, 0); left < frame.width; left = next(1, runs.back().right)) {
      const Index own = runs.size(), right = next(0, left);
      if (own == most) return {};
      runs.push_back({y, left, right, own});
      while (above < first && (runs[above].y < y - 1 || runs[above].right < left)) ++above;
      for (Index i = above; i < first && runs[i].left <= right; ++i) {
        const Index a = root_of(runs, i), b = root_of(runs, own);
        runs[std::max(a, b)].parent = std::min(a, b);
      }
    }
    above = first;
  }
  return runs;
}

}  // namespace

double pixel_at(const Frame& frame, Index channel, Index z, Index y, Index x) {
  const Pixels& p = frame.pixels;
  const char* place = p.data + channel * p.channel_stride + z * frame.plane_stride +
                      y * p.row_stride + x * p.column_stride;
  return p.sample == Sample::float32  ? stored_at<float>(place)
         : p.sample == Sample::uint8  ? stored_at<std::uint8_t>(place)
         : p.sample == Sample::uint16 ? stored_at<std::uint16_t>(place)
         : p.sample == Sample::int16  ? stored_at<std::int16_t>(place)
                                      : stored_at<double>(place);
}

void find_extremes(const Frame& whole, double* extremes, Team& team) {
  Frame frame = whole;
  const Index size = size_of(frame.pixels.sample);
  if (frame.pixels.channel_stride == size && frame.pixels.column_stride == frame.channels * size) {
    frame.width *= frame.channels, frame.channels = 1, frame.pixels.column_stride = size;
  }
  each_piece(frame, 0, team, [&](Index z, Index first, Index rows, void*) {
    for (Index y = first; y < first + rows; ++y) {
      double* to = extremes + 2 * (z * frame.height + y);
      Pixels row = frame.from(z, y, 0);
      for (Index c = 0; c < frame.channels; ++c, row.data += row.channel_stride) {
        double low, high;
        active_level().extremes(row, frame.width, low, high);
        if (c == 0 || low < to[0] || std::isnan(low)) to[0] = low;
        if (c == 0 || high > to[1] || std::isnan(high)) to[1] = high;
      }
    }
  });
}

template <class T>
void read_frame(const Frame& frame, const Volume<T>& volume, Team& team) {
  each_piece(frame, 0, team, [&](Index z, Index y, Index rows, void*) {
    kernels<T>().read_pixels(frame.from(z, y, 0), piece_of(volume, z, y, rows, frame.width));
  });
}

template <class T>
bool write_frame(const Volume<T>& volume, const Frame& frame, Team& team) {
  std::atomic<bool> is_finite = true;
  const Index bytes = frame.channels * scratch_pitch(frame.width) * sizeof(T);
  each_piece(frame, bytes, team, [&](Index z, Index y, Index rows, void* scratch) {
    const View<T> piece = piece_of(volume, z, y, rows, frame.width);
    if (!kernels<T>().write_pixels(piece, frame.from(z, y, 0), static_cast<T*>(scratch)))
      is_finite = false;
  });
  return is_finite;
}

std::vector<Blob> find_blobs(const Frame& frame, const double* extremes, double level, bool is_high,
                             Index most_runs, double unit) {
  std::vector<Run> runs = find_runs(frame, extremes, level, most_runs);
  std::vector<Blob> blobs;
  std::vector<Index> numbers(runs.size());
  for (Index i = 0; i < Index(runs.size()); ++i) {
    const Run run = runs[i];
    const Index root = root_of(runs, i);
    if (root == i) numbers[i] = blobs.size(), blobs.push_back({run.y, run.left, 0, 0, 0, 0, 0, 0});
    Blob& blob = blobs[numbers[root]];
    blob.left = std::min(blob.left, run.left), blob.right = std::max(blob.right, run.right);
    blob.bottom = run.y + 1, blob.area += run.right - run.left;
    const Index middle = (run.left + run.right) / 2;
    const Index outside[][2] = {
        {run.y, run.left - 1}, {run.y, run.right}, {run.y - 1, middle}, {run.y + 1, middle}};
    for (const auto& [y, x] : outside) {
      if (y < 0 || y >= frame.height || x < 0 || x >= frame.width) continue;
      double step = HUGE_VAL;
      for (Index c = 0; c < frame.channels; ++c) {
        step = std::min(step, (level - pixel_at(frame, c, 0, y, x)) / (is_high ? unit : -unit));
      }
      if (step > 0)
        blob.steepest = std::max(blob.steepest, step), blob.squares += step * step, ++blob.steps;
    }
  }
  return blobs;
}

template void read_frame(const Frame&, const Volume<float>&, Team&);
template void read_frame(const Frame&, const Volume<double>&, Team&);
template bool write_frame(const Volume<float>&, const Frame&, Team&);
template bool write_frame(const Volume<double>&, const Frame&, Team&);

}  // namespace lq
