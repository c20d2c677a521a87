#include "passes/rim.hpp"

#include <algorithm>
#include <cmath>

namespace lq {

std::array<Side, 4> measure_sides(const Frame& frame, const Index (&depths)[2], Index samples) {
  std::array<Side, 4> sides{};
  for (int side = 0; side < 4; ++side) {
    const bool is_row = side < 2;
    const Index lines = is_row ? frame.height : frame.width,
                length = is_row ? frame.width : frame.height;
    const Index depth = depths[!is_row], count = std::min(samples, length);
    const auto at = [&](Index channel, Index line, Index place) {
      line = side % 2 ? lines - 1 - line : line;
      return pixel_at(frame, channel, 0, is_row ? line : place, is_row ? place : line);
    };
    Side& s = sides[side];
    const double share = 1.0 / (count * frame.channels);
    const auto add = [=](double& total, double value) { total += value * value * share; };
    for (Index c = 0; c < frame.channels; ++c) {
      const double origin = at(c, 0, 0);
      double mean = 0;
      for (Index i = 0; i < count; ++i) {
        const Index place = (2 * i + 1) * length / (2 * count);
        const double edge = at(c, 0, place), next = at(c, 1, place), deep = at(c, depth, place);
        s.span = std::max(s.span, std::abs(edge - origin));
        mean += (edge - origin) / count, s.rise += (deep - edge) * share;
        add(s.spread, edge - origin);
        add(s.first, next - edge);
        add(s.inner, at(c, depth + 1, place) - deep);
        add(s.seam, at(c, lines - 1, place) - 2 * edge + next);
        add(s.bend, edge - 2 * next + at(c, 2, place));
      }
      s.spread -= mean * mean / frame.channels;
    }
    s.spread = std::max(s.spread, 0.0);
    for (double* rms : {&s.spread, &s.first, &s.inner, &s.seam, &s.bend}) *rms = std::sqrt(*rms);
  }
  return sides;
}

bool has_blank_corners(const Frame& frame) {
  constexpr Index kRun = 8;
  if (frame.height < kRun || frame.width < kRun) return false;
  const auto same = [&](Index y, Index x, Index other_y, Index other_x) {
    for (Index c = 0; c < frame.channels; ++c) {
      if (pixel_at(frame, c, 0, y, x) != pixel_at(frame, c, 0, other_y, other_x)) return false;
    }
    return true;
  };
  Index blank[4][2], count = 0;
  for (const Index y : {Index(0), frame.height - 1}) {
    for (const Index x : {Index(0), frame.width - 1}) {
      bool down = true, across = true;
      for (Index i = 1; i < kRun; ++i)
        down &= same(y, x, y ? y - i : i, x), across &= same(y, x, y, x ? x - i : i);
      if (!down && !across) continue;
      for (Index k = 0; k < count; ++k) {
        if (same(y, x, blank[k][0], blank[k][1])) return true;
      }
      blank[count][0] = y, blank[count++][1] = x;
    }
  }
  return false;
}

}  // namespace lq
