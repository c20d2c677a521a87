#include "passes/margin.hpp"

#include <algorithm>
#include <memory>

#include "simd/dispatch.hpp"

namespace lq {

namespace {

constexpr Index kValuesPerTask = 8192, kColumnsPerTask = 64;

// The slices across one axis of one channel, each of `outer` lines of `inner` values.
template <class T>
struct Slices {
  T* data;
  Index count, stride, outer, outer_stride, inner, inner_stride;

  Slices(const Volume<T>& v, Index channel, int axis, const Index (&sides)[3])
      : data(v.data + channel * v.channel_stride),
        count(v.sides[axis]),
        stride(v.strides[axis]),
        outer(sides[axis == 0]),
        outer_stride(v.strides[axis == 0]),
        inner(sides[axis == 2 ? 1 : 2]),
        inner_stride(v.strides[axis == 2 ? 1 : 2]) {}

  // visit(the value in the volume, its place in a contiguous slice)
  template <class Visit>
  void each(Index slice, Visit visit) const {
    for (Index a = 0; a < outer; ++a) {
      T* line = data + slice * stride + a * outer_stride;
      if (inner_stride == 1) {
        for (Index b = 0; b < inner; ++b) visit(line[b], a * inner + b);
      } else {
        for (Index b = 0; b < inner; ++b) visit(line[b * inner_stride], a * inner + b);
      }
    }
  }
};

// A straight line from the last known slice to the first.
template <class T>
void fade(const Slices<T>& s, Index known) {
  const T step = T(1) / T(s.count - known + 1);
  const Index last = (known - 1) * s.stride;
  if (s.stride == 1) {
    return s.each(0, [&](T& first, Index) {
      T* line = &first;
      const T from = line[last], rise = (first - from) * step;
      for (int i = 0; i < int(s.count - known); ++i) line[known + i] = from + rise * T(i + 1);
    });
  }
  for (Index i = known; i < s.count; ++i) {
    const T share = step * T(i - known + 1);
    s.each(0, [&](T& first, Index) {
      (&first)[i * s.stride] = (&first)[last] + (first - (&first)[last]) * share;
    });
  }
}

// From 0 to 1 across the gap. Where there is room it is a smooth step as the PSF blurs it, since
// any other holds frequencies that the blur removes, and those ring through the whole frame.
template <class T>
std::vector<double> cross_fade(Input<T> psf, Index gap) {
  const Index taps = psf.rows <= gap ? psf.rows : 1, room = gap + 2 - taps;
  const auto smooth = [](double t) { return t <= 0 ? 0 : t >= 1 ? 1 : t * t * (3 - 2 * t); };
  std::vector<double> fade(gap);
  for (Index j = 0; j < taps; ++j) {
    const double weight = taps > 1 ? *psf.row(0, j) : 1;
    for (Index n = j; n < gap; ++n) fade[n] += weight * smooth((n + 1.0 - j) / room);
  }
  return fade;
}

template <class T>
void predict(const Volume<T>& volume, Index known, const Crossing<T>& crossing,
             const double* ridges, Team& team) {
  const Index order = crossing.order, gap = volume.sides[crossing.axis] - known;
  const Index width = crossing.psf.width, channels = volume.channels;
  const auto slices = [&](Index c) { return Slices<T>(volume, c, crossing.axis, volume.sides); };
  const Index size = slices(0).outer * slices(0).inner, run = kValuesPerTask / size + 1;

  // The slices before the gap, those after it, and the gap's own.
  Carver counter;
  counter.planes<T>(channels, 2 * order + gap, width);
  std::size_t room = counter.used() + 64;
  const std::unique_ptr<char[]> memory(new char[room]);
  void* start = memory.get();
  const View<T> spectra = Carver(std::align(64, counter.used(), start, room))
                              .planes<T>(channels, 2 * order + gap, width);

  const auto each_slice = [&](Index count, auto visit) {
    const Index total = channels * count;
    team.each((total + run - 1) / run, size * sizeof(T), [&](Index task, void* scratch) {
      for (Index i = task * run; i < std::min(total, (task + 1) * run); ++i) {
        visit(i / count, i % count, static_cast<T*>(scratch));
      }
    });
  };
  each_slice(2 * order, [&](Index c, Index i, T* slice) {
    slices(c).each(i < order ? known - order + i : i - order,
                   [=](T value, Index at) { slice[at] = value; });
    crossing.transforms.forward(slice, spectra.row(c, i));
  });
  // The model has no mean or slope of its own, so a line through the two ends is taken out.
  std::vector<double> levels(channels), slopes(channels);
  const auto line = [&](Index c, Index at) {
    return levels[c] + slopes[c] * (at - (known - 1) / 2.0);
  };
  for (Index c = 0; c < channels; ++c) {
    for (Index i = 0; i < 2 * order; ++i) {
      const double share = double(*spectra.row(c, i)) / order;
      levels[c] += share / 2;
      if (known >= 2 * order) slopes[c] += (i < order ? share : -share) / (known - order);
    }
    for (Index i = 0; i < 2 * order; ++i)
      *spectra.row(c, i) -= T(line(c, i < order ? known - order + i : i - order));
  }
  const std::vector<double> fade = cross_fade(crossing.psf, gap);
  const Index pieces = (width + kColumnsPerTask - 1) / kColumnsPerTask;
  team.each(channels * pieces, 64 * gap_scratch(order, crossing.psf.rows, gap),
            [&](Index task, void* scratch) {
              const Index c = task / pieces, first = task % pieces * kColumnsPerTask;
              const Index count = std::min(kColumnsPerTask, width - first);
              const View<T> own = spectra.channel(c).columns(first, count);
              kernels<T>().extrapolate(
                  {own.strip(0, order), own.strip(order, order), crossing.psf.columns(first, count),
                   crossing.decay + first, ridges[c], own.strip(2 * order, gap), fade.data()},
                  scratch);
            });
  each_slice(gap, [&](Index c, Index i, T* slice) {
    *spectra.row(c, 2 * order + i) += T(line(c, known + i) - fade[i] * slopes[c] * (known + gap));
    crossing.transforms.backward(spectra.row(c, 2 * order + i), slice);
    slices(c).each(known + i,
                   [=, scale = T(1) / T(size)](T& value, Index at) { value = slice[at] * scale; });
  });
}

}  // namespace

template <class T>
void fill_margin(const Volume<T>& volume, const Index (&frame)[3],
                 const std::vector<Crossing<T>>& crossings, const double* ridges, Team& team) {
  // Predicting along one axis takes the others to be periodic, which a fade is enough for.
  Index filled[] = {frame[0], frame[1], frame[2]};
  for (std::size_t i = 1; i < crossings.size(); ++i) {
    const int axis = crossings[i].axis;
    for (Index c = 0; c < volume.channels; ++c)
      fade(Slices<T>(volume, c, axis, filled), frame[axis]);
    filled[axis] = volume.sides[axis];
  }
  for (const Crossing<T>& each : crossings) predict(volume, frame[each.axis], each, ridges, team);
}

template <class T>
void fade_margin(const Volume<T>& volume, const Index (&frame)[3]) {
  Index filled[] = {frame[0], frame[1], frame[2]};
  for (const int axis : {2, 1, 0}) {
    for (Index c = 0; c < volume.channels; ++c)
      fade(Slices<T>(volume, c, axis, filled), frame[axis]);
    filled[axis] = volume.sides[axis];
  }
}

template void fade_margin(const Volume<float>&, const Index (&)[3]);
template void fade_margin(const Volume<double>&, const Index (&)[3]);
template void fill_margin(const Volume<float>&, const Index (&)[3],
                          const std::vector<Crossing<float>>&, const double*, Team&);
template void fill_margin(const Volume<double>&, const Index (&)[3],
                          const std::vector<Crossing<double>>&, const double*, Team&);

}  // namespace lq
