// The margin of a scene that is a first-order process, whose best prediction has a closed form.
#include "passes/margin.hpp"
#include "transforms.hpp"

namespace lq::test {

namespace {

// The share of a slice that is expected in the next, seen through one tap and noise.
double carried(double decay, double tap, double ridge) {
  const double power = tap * tap * decay / (1 - decay * decay), band = power;
  return (decay * power + band) / (power + band + ridge);
}

double smooth_step(Index n, Index gap) {
  const double t = (n + 1.0) / (gap + 1);
  return t * t * (3 - 2 * t);
}

// At place n of a gap, from the deviations on its two sides.
double predicted(double before, double after, double share, Index n, Index gap) {
  const double blend = smooth_step(n, gap);
  return (1 - blend) * before * std::pow(share, n + 1) + blend * after * std::pow(share, gap - n);
}

template <class T>
Volume<T> volume_of(const Planes<T>& planes, Index depth) {
  const View<T> v = planes.view;
  const Index height = v.rows / depth;
  return {v.data,
          v.channels,
          v.channel_stride,
          {depth, height, v.width},
          {height * v.row_stride, v.row_stride, 1}};
}

constexpr double kFade = -1;  // in place of a share: a straight line

// Along one axis, with the same decay at every frequency, which makes it the same at every pixel.
void predict_plainly(const Volume<double>& v, Index channel, int axis, Index known, double share) {
  const Index stride = v.strides[axis], gap = v.sides[axis] - known;
  std::vector<double*> lines;
  for (Index i = 0; i < v.sides[0] * v.sides[1] * v.sides[2]; ++i) {
    const Index at[] = {i / v.sides[2] / v.sides[1], i / v.sides[2] % v.sides[1], i % v.sides[2]};
    if (at[axis] == 0)
      lines.push_back(v.data + channel * v.channel_stride + at[0] * v.strides[0] +
                      at[1] * v.strides[1] + at[2]);
  }
  // The mean slope goes on from each side.
  double start = 0, end = 0;
  for (double* line : lines)
    start += line[0] / lines.size(), end += line[(known - 1) * stride] / lines.size();
  const double slope = (end - start) / (known - 1);
  for (double* line : lines) {
    const double first = line[0], last = line[(known - 1) * stride];
    for (Index n = 0; n < gap; ++n) {
      line[(known + n) * stride] = share == kFade
                                       ? last + (first - last) * (n + 1) / (gap + 1)
                                       : (1 - smooth_step(n, gap)) * (end + slope * (n + 1)) +
                                             smooth_step(n, gap) * (start - slope * (gap - n)) +
                                             predicted(last - end, first - start, share, n, gap);
    }
  }
}

}  // namespace

IN_BOTH_PRECISIONS("each axis is predicted in turn, with the later ones faded until then") {
  struct Size {
    Index known[3], sides[3];
  };
  const double ridges[] = {0.01, 2};
  for (const Size& size : {Size{{1, 1, 5}, {1, 1, 9}},
                           {{1, 4, 7}, {1, 9, 7}},
                           {{1, 6, 13}, {1, 7, 18}},
                           {{2, 3, 4}, {5, 6, 7}}}) {
    const Index depth = size.sides[0], height = size.sides[1], width = size.sides[2];
    INFO(depth, " x ", height, " x ", width);
    const Formula values = random_values(1);
    const Planes<double> known(2, depth * height, width, [&](Index c, Index r, Index i) {
      const bool is_known =
          r / height < size.known[0] && r % height < size.known[1] && i < size.known[2];
      return is_known ? c + values(c, r, i) : NAN;
    });
    const Planes<T> tap(1, 1, 64, [](Index, Index, Index i) { return i % 2 == 0; });
    const Planes<double> decay(1, 1, 64, [](Index, Index, Index) { return 0.75; });
    const Plans<T> plans[] = {Plans<T>::real(height, width), Plans<T>::real(depth, width),
                              Plans<T>::real(depth, height)};
    std::vector<Crossing<T>> crossings;
    for (int axis = 0; axis < 3; ++axis) {
      const Index values = (axis ? depth : height) * ((axis == 2 ? height : width) / 2 + 1) * 2;
      if (size.known[axis] < size.sides[axis])
        crossings.push_back(
            {axis, plans[axis].transforms(), tap.view.columns(0, values), decay.view.data, 1});
    }
    const Planes<double> expected(2, depth * height, width, known.values());
    for (Index c = 0; c < 2; ++c) {
      const auto along = [&](int axis, double share) {
        predict_plainly(volume_of(expected, depth), c, axis, size.known[axis], share);
      };
      for (size_t i = 1; i < crossings.size(); ++i) along(crossings[i].axis, kFade);
      for (const auto& each : crossings) along(each.axis, carried(0.75, 1, ridges[c]));
    }
    on_every_level([&](const Level&) {
      const Planes<T> planes(2, depth * height, width, known.values());
      Team team(2);
      fill_margin(volume_of(planes, depth), size.known, crossings, ridges, team);
      check_close(planes, expected.values());
    });
  }
}

IN_BOTH_PRECISIONS("each frequency along an edge has its own decay and blur") {
  constexpr Index kWidth = 75, kValues = kWidth + 1, kKnown[] = {1, 3, kWidth}, kGap = 4;
  const Planes<T> taps(1, 1, kValues,
                       [](Index, Index, Index i) { return i % 2 ? 0 : 1 - i / 128.0; });
  const Planes<double> decay(1, 1, kValues,
                             [](Index, Index, Index i) { return 0.9 - i / 2 * 0.01; });
  const Plans<T> plans = Plans<T>::real(1, kWidth);
  const double ridge = 0.1;
  const Formula scene = [&](Index, Index r, Index i) {
    double total = 2;
    for (const Index f : {3, 35}) {  // they fall to different tasks
      const double share = carried(decay(0, 0, 2 * f), taps(0, 0, 2 * f), ridge);
      total += std::cos(2 * kPi * f * i / kWidth + 1) *
               (r < 3 ? r - 0.5 : predicted(1.5, -0.5, share, r - 3, kGap));
    }
    return total;
  };
  on_every_level([&](const Level&) {
    const Planes<T> planes(1, 3 + kGap, kWidth,
                           [&](Index c, Index r, Index i) { return r < 3 ? scene(c, r, i) : NAN; });
    Team team(2);
    fill_margin<T>(volume_of(planes, 1), kKnown,
                   {{1, plans.transforms(), taps.view, decay.view.data, 1}}, &ridge, team);
    check_close(planes, scene);
  });
}

}  // namespace lq::test
