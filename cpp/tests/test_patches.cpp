// The patch prior's kernels against an exhaustive search and transforms written as sums.
#include <bitset>

#include "harness.hpp"

namespace lq::test {

namespace {

constexpr Index kArea = kPatch * kPatch;

// Indexed by (member, y, x).
using Group = std::vector<double>;
using Matrix = std::function<double(Index, Index)>;

Group along_axis(const Group& in, Index stride, Index length, const Matrix& entry, bool inverse) {
  Group out(in.size());
  for (Index k = 0; k < length; ++k) {
    for (Index n = 0; n < length; ++n) {
      const double factor = inverse ? entry(n, k) : entry(k, n);
      for (Index block = 0; block < Index(in.size()); block += stride * length) {
        for (Index i = block; i < block + stride; ++i)
          out[i + k * stride] += factor * in[i + n * stride];
      }
    }
  }
  return out;
}

Group transformed(Group group, bool inverse = false) {
  const Index members = group.size() / kArea;
  const Matrix cosine = [](Index k, Index n) {
    return std::sqrt((k ? 2.0 : 1.0) / kPatch) * std::cos(kPi * k * (n + 0.5) / kPatch);
  };
  const Matrix hadamard = [=](Index k, Index n) {
    return (std::bitset<8>(k & n).count() % 2 ? -1 : 1) / std::sqrt(members);
  };
  group =
      along_axis(along_axis(group, 1, kPatch, cosine, inverse), kPatch, kPatch, cosine, inverse);
  return along_axis(group, kArea, members, hadamard, inverse);
}

Index inside(Index corner, Index length) { return std::clamp<Index>(corner, 0, length - kPatch); }

template <class T>
void add_group(const PatchStep<T>& step, Index c, Index i, Index j, double weight_of_rule,
               const Planes<double>& sums, const Planes<double>& weights) {
  const Index members = step.matches.width / 2;
  const auto corner = [&](Index member, int axis) {
    const Index length = axis ? step.x.width : step.x.rows;
    const Index reference = inside((axis ? j : i) * step.lattice.step - step.lattice.shift, length);
    return inside(reference + step.matches.row(i, j)[2 * member + axis], length);
  };
  const auto coefficients = [&](Input<T> image) {
    Group group;
    for (Index n = 0; n < members * kArea; ++n) {
      group.push_back(image.row(
          c, corner(n / kArea, 0) + n / kPatch % kPatch)[corner(n / kArea, 1) + n % kPatch]);
    }
    return transformed(group);
  };
  Group group = coefficients(step.x);
  double kept = 1;  // the group's mean
  for (Index n = 1; n < members * kArea; ++n) {
    const double scale = step.scales.row(c, n % kPatch)[n / kPatch];
    const double gain = soft_gain(std::abs(group[n] * scale), weight_of_rule);
    group[n] *= gain, kept += gain * gain;
  }
  group = transformed(group, true);
  for (Index n = 0; n < members * kArea; ++n) {
    const Index top = corner(n / kArea, 0), left = corner(n / kArea, 1);
    const Index y = n / kPatch % kPatch, x = n % kPatch;
    sums(c, top + y, left + x) += group[n] * step.window[y] * step.window[x] / kept;
    if (n % kArea == 0) weights(c, top, left) += 1 / kept;
  }
}

}  // namespace

TEST_CASE("a lattice's patches cover the grid and lie inside it") {
  for (Index length = kPatch; length < 30; ++length) {
    for (Index step = 1; step <= kPatch; ++step) {
      for (Index shift = 0; shift < step; ++shift) {
        const Lattice lattice{step, shift};
        Index covered = 0;
        for (Index i = 0; i < lattice.count(length); ++i) {
          const Index corner = lattice.corner(i, length);
          REQUIRE((corner >= 0 && corner <= covered));
          covered = corner + kPatch;
        }
        REQUIRE(covered == length);
      }
    }
  }
}

IN_BOTH_PRECISIONS("patch_step thresholds each group's coefficients and adds the patches back") {
  const Index rows = 13, width = 17;
  const Lattice lattice{7, 2};
  const Rule rule = soft_rule(0.5);
  const Planes<T> x(2, rows, width, random_values(1));
  const Planes<T> window(1, 1, kPatch, random_values(3, 0.5, 1));
  const Formula zero = random_values(0, 0, 0);
  for (Index members = 2; members <= kMaxGroup; members *= 2) {
    INFO(members, " members");
    const Index down = lattice.count(rows), across = lattice.count(width);
    const Planes<std::int8_t> matches(down, across, 2 * members, random_values(4, -9, 9));
    const Planes<T> scales(2, kPatch, members * kPatch, random_values(5, 0.5, 2), 0);
    PatchStep<T> step{x.view, lattice, matches.view, scales.view, &rule, window.view.data, {}, {}};
    const Planes<double> right_sums(2, rows, width, zero), right_weights(2, rows, width, zero);
    for (Index n = 0; n < 2 * down * across; ++n) {
      add_group(step, n % 2, n / 2 / across, n / 2 % across, 0.5, right_sums, right_weights);
    }
    on_every_level([&](const Level& level) {
      const Planes<T> sums(2, rows, width, zero), weights(2, rows, width, zero);
      step.sums = sums.view, step.weights = weights.view;
      kernels<T>(level).patch_step(step, 0, 1);
      kernels<T>(level).patch_step(step, 1, down);
      check_close(sums, right_sums.values());
      check_close(weights, right_weights.values());
    });
  }
}

IN_BOTH_PRECISIONS("patch_average divides by the windows of the patches that cover each pixel") {
  const Planes<T> window(1, 1, kPatch, random_values(3, 0.5, 1));
  for (Index width : kWidths) {
    CAPTURE(width);
    const Planes<T> sums(2, 11, width, random_values(6, -9, 9));
    const Planes<T> weights(2, 11, width, random_values(7, 0.5, 1));
    const Planes<double> expected(2, 11, width, [&](Index c, Index r, Index i) {
      double total = 0;
      for (Index y = 0; y < kPatch && y <= r; ++y) {
        for (Index x = 0; x < kPatch && x <= i; ++x) {
          total += double(weights(c, r - y, i - x)) * window(0, 0, y) * window(0, 0, x);
        }
      }
      return sums(c, r, i) / total;
    });
    on_every_level([&](const Level& level) {
      const Planes<T> out(2, 11, width);
      for (Index first : {0, 4}) {
        kernels<T>(level).patch_average(sums.view, weights.view, window.view.data, first,
                                        out.strip(first, first ? 7 : 4),
                                        scratch_of<T>(scratch_pitch(width)).view.data);
      }
      check_close(out, expected.values());
    });
  }
}

TEST_CASE("match lists the reference and then the nearest patches in its window, by place") {
  // The least grid, one with room for the window to move, and one where all distances tie.
  for (const Grid grid : {Grid{1, 32, 39}, {1, 37, 45}, {0, 32, 39}}) {
    const Index rows = grid.height, width = grid.width, members = kMaxGroup;
    const Planes<float> guide(1, rows, width, random_values(8, 0, grid.depth));
    const Lattice lattice{8, 3};
    const Index down = lattice.count(rows), across = lattice.count(width);
    const auto distance = [&](Index y, Index x, Index other_y, Index other_x) {
      double total = 0;
      for (Index i = 0; i < kPatch; ++i) {
        const float *a = guide.view.row(0, y + i) + x,
                    *b = guide.view.row(0, other_y + i) + other_x;
        for (Index j = i % 2; j < kPatch; j += 2) total += (a[j] - b[j]) * (a[j] - b[j]);
      }
      return total;
    };
    on_every_level([&](const Level& level) {
      const Planes<std::int8_t> matches(down, across, 2 * members);
      level.match(guide.view, lattice, 0, 2, matches.view);
      level.match(guide.view, lattice, 2, down, matches.view);
      for (Index n = 0; n < down * across; ++n) {
        const Index y = inside(n / across * 8 - 3, rows), x = inside(n % across * 8 - 3, width);
        INFO("reference at ", y, ", ", x, " of ", rows, "x", width);
        const Index top = inside(y - kSearchHeight / 2, rows - kSearchHeight + 1);
        const Index left = inside(x - kSearchWidth / 2, width - kSearchWidth + 1);
        std::vector<double> nearest;
        for (Index k = 0; k < kSearchHeight * kSearchWidth; ++k) {
          nearest.push_back(distance(y, x, top + k / kSearchWidth, left + k % kSearchWidth));
        }
        std::sort(nearest.begin(), nearest.end());
        const std::int8_t* offsets = matches.view.row(n / across, n % across);
        REQUIRE((offsets[0] == 0 && offsets[1] == 0));
        std::vector<double> found;
        Index previous = -1;
        for (Index m = 0; m < members; ++m) {
          const Index other_y = y + offsets[2 * m], other_x = x + offsets[2 * m + 1];
          REQUIRE((other_y == inside(other_y, rows) && other_x == inside(other_x, width)));
          found.push_back(distance(y, x, other_y, other_x));
          if (m == 0) continue;
          REQUIRE(other_y * width + other_x > previous);
          previous = other_y * width + other_x;
          REQUIRE(previous != y * width + x);
        }
        std::sort(found.begin(), found.end());
        for (Index m = 0; m < members; ++m) {
          // A key gives the last ten bits of its distance to its place.
          REQUIRE(found[m] == doctest::Approx(nearest[m]).epsilon(2e-4));
        }
      }
    });
  }
}

}  // namespace lq::test
