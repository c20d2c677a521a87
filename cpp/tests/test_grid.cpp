// The passes along rows and along lines, against the DFT of the whole grid.
#include "passes/grid.hpp"
#include "transforms.hpp"

namespace lq::test {

namespace {

constexpr Index kChannels = 2;

struct Shape : Grid {
  int row_radix, column_radix;
};

// Signals, odd and even rows, every use of a radix, a remainder of rows, and volumes.
constexpr Shape kShapes[] = {{{1, 1, 1}, 1, 1},   {{1, 1, 7}, 1, 1},  {{1, 1, 24}, 3, 1},
                             {{1, 5, 1}, 1, 1},   {{1, 8, 18}, 1, 2}, {{1, 27, 9}, 1, 3},
                             {{1, 19, 12}, 2, 1}, {{3, 18, 4}, 2, 2}, {{4, 1, 5}, 1, 1}};

// The frequency that a radix stage leaves at a position.
Index frequency_at(Index position, int radix, Index length) {
  return position < length ? position / (length / radix) + radix * (position % (length / radix))
                           : length;
}

template <class T>
Planes<T> twiddles(Index length, int radix) {
  const Index part = length / radix;
  return Planes<T>(1, 1, 2 * length, interleaved([=](Index, Index, Index p) {
                     return std::polar(1.0, -2 * kPi * (p / part * (p % part)) / length);
                   }));
}

// A grid as _fourier/layout.py and plans.py would make it.
template <class T>
struct Bench {
  explicit Bench(Shape s)
      : shape(s),
        half(std::max<Index>(s.width / 2, 1)),
        size(s.rows() * s.width),
        along_row(s.width % 2 ? Plans<T>::real(1, s.width)
                              : Plans<T>::complex(1, s.row_radix, half / s.row_radix, 0)),
        along_line(Plans<T>::complex(s.depth, s.column_radix, s.height / s.column_radix,
                                     aligned_planes<T>(1, 1, 2 * s.height).view.row_stride)),
        row_twiddles(twiddles<T>(half, s.row_radix)),
        column_twiddles(twiddles<T>(s.height, s.column_radix)),
        untangling(1, 1, 2 * half, interleaved([&](Index, Index, Index p) {
                     return std::polar(1.0,
                                       -kPi / 2 - kPi * frequency_at(p, s.row_radix, half) / half);
                   })),
        grid{s.depth,
             s.height,
             s.width,
             s.row_radix,
             s.column_radix,
             row_twiddles.view.data,
             column_twiddles.view.data,
             s.width % 2 ? nullptr : untangling.view.data,
             along_row.transforms(),
             along_line.transforms(),
             8} {}

  Planes<T> planes(const Formula& fill = nullptr) const {
    return Planes<T>(kChannels, shape.rows(), shape.width, fill);
  }
  Planes<T> spectrum(const Formula& fill = nullptr) const {
    return aligned_planes<T>(kChannels, grid.lines(), grid.line_width(), fill);
  }

  // The DFT over `divisor`, in a spectrum's layout.
  Planes<T> dft(const Formula& image, double divisor) const {
    const Index height = shape.height, width = shape.width, plane = height * width;
    std::vector<Complex> all;
    planes().each([&](Index c, Index r, Index i) { all.push_back(image(c, r, i) / divisor); });
    for (Index i = 0; i < kChannels * size; ++i) {
      if (i % width == 0) transform_line(&all[i], width, 1, false);
    }
    for (Index i = 0; i < kChannels * size; ++i) {
      if (i % plane < width) transform_line(&all[i], height, width, false);
    }
    for (Index i = 0; i < kChannels * size; ++i) {
      if (i % size < plane) transform_line(&all[i], shape.depth, plane, false);
    }
    return spectrum(interleaved([&](Index c, Index line, Index p) {
      const Index x =
          frequency_at(grid.is_signal() ? p : line / shape.depth, shape.row_radix, width / 2);
      const Index y = grid.is_signal() ? 0 : frequency_at(p, shape.column_radix, height);
      return all[c * size + line % shape.depth * plane + y * width + x];
    }));
  }

  // The spectrum that a solve would leave pending, for an image.
  void leave_pending(const Formula& image, const Planes<T>& work, Team& team) const {
    const Planes<T> whole = dft(image, size);
    work.each([&](Index c, Index r, Index i) { work(c, r, i) = whole(c, r, i); });
    transform_lines(grid, work.view, true, team);
  }

  // Finishes a pending spectrum, and compares it with an image.
  void check_pending(const Planes<T>& work, const Formula& expected, Team& team) const {
    const Planes<T> out = planes();
    finish_rows<T>(grid, {{work.view, out.view}}, 0, 0, team);
    check_close(out, expected);
  }

  const Shape shape;
  const Index half, size;
  const Plans<T> along_row, along_line;
  const Planes<T> row_twiddles, column_twiddles, untangling;
  const lq::Grid<T> grid;
};

void on_every_level_and_team(const Shape& s, const std::function<void(Team&)>& body) {
  on_every_level([&](const Level&) {
    for (int threads : {1, 3}) {
      INFO(s.depth, " x ", s.height, " x ", s.width, " on ", threads);
      Team team(threads);
      body(team);
    }
  });
}

}  // namespace

IN_BOTH_PRECISIONS("the two passes make the DFT, and undo it") {
  for (const Shape& shape : kShapes) {
    const Bench<T> b(shape);
    const Planes<T> x = b.planes(random_values(1)), expected = b.dft(x.values(), 1);
    // Rows that are aligned go to FFTW as they are.
    const Planes<T> aligned = aligned_planes<T>(kChannels, shape.rows(), shape.width, x.values());
    on_every_level_and_team(shape, [&](Team& team) {
      const Planes<T>& image = team.threads() == 1 ? aligned : x;
      const Planes<T> work = b.spectrum();
      forward_rows<T>(b.grid, {}, {image.view, nullptr}, work.view, team);
      transform_lines(b.grid, work.view, false, team);
      check_close(work, expected.values());
      b.leave_pending(x.values(), work, team);
      b.check_pending(work, x.values(), team);
    });
  }
}

IN_BOTH_PRECISIONS("multiply_lines convolves, or correlates") {
  for (const Shape& shape : kShapes) {
    const Bench<T> b(shape);
    const Planes<T> x = b.planes(random_values(2));
    const Index tap = 1 % shape.depth * shape.height + 2 % shape.height;
    const Planes<T> transfer = b.dft(
        [&](Index c, Index r, Index i) { return (c + 1.0) * (r == tap && i == 3 % shape.width); },
        1);
    on_every_level_and_team(shape, [&](Team& team) {
      for (const Index d : {-1, 1}) {
        const Planes<T> work = b.spectrum();
        forward_rows<T>(b.grid, {}, {x.view, nullptr}, work.view, team);
        multiply_lines<T>(b.grid, work.view, transfer.view, d > 0, team);
        b.check_pending(
            work,
            [&](Index c, Index r, Index i) {
              return (c + 1) * shape.at(x.values(), c, r, i, d, 2 * d, 3 * d);
            },
            team);
      }
    });
  }
}

// Each solve is given the data that a known x would satisfy exactly.
IN_BOTH_PRECISIONS("solve_lines solves the normal equations, and gives K x") {
  for (const Shape& shape : kShapes) {
    const Bench<T> b(shape);
    const Planes<T> x = b.planes(random_values(3)), y = b.planes(random_values(4));
    const auto blur = [&](const Formula& f, Index d) -> Formula {
      return [=](Index c, Index r, Index i) {
        return f(c, r, i) + 0.5 * shape.at(f, c, r, i, d, d, d);
      };
    };
    const Formula kx = blur(x.values(), -1), kkx = blur(kx, 1), ky = blur(y.values(), 1);
    const Planes<T> transfer =
        b.dft(blur([](Index, Index r, Index i) { return r + i == 0; }, -1), 1);
    const Planes<T> zeros = b.spectrum([](Index, Index, Index) { return 0; });
    const Planes<T> outer(1, 1, b.grid.lines(), [](Index, Index, Index) { return 0.5; });
    const Planes<T> places(1, 1, shape.height, random_values(5, 0, 2.99));
    const Planes<float> doubt(kChannels, 3, 2, [](Index c, Index, Index) { return 0.5 + c; });
    const Planes<float> penalty(kChannels, 3, 2, [](Index c, Index, Index) { return 1.0 + c; });
    for (const bool trusts : {false, true}) {
      if (trusts && (shape.depth > 1 || shape.height == 1)) continue;
      const Planes<T> pull = b.planes([&](Index c, Index r, Index i) {
        const double misfit = kkx(c, r, i) - ky(c, r, i), m = std::pow(0.5 + c, 2);
        return trusts ? x(c, r, i) + (misfit + m * (x(c, r, i) - y(c, r, i))) / std::pow(1 + c, 2)
                      : 0.5 * x(c, r, i) + misfit / (2 + c);
      });
      const Knots<T> knots =
          trusts ? Knots<T>{doubt.view, penalty.view, places.view.data} : Knots<T>{};
      on_every_level_and_team(shape, [&](Team& team) {
        const Planes<T> data = b.spectrum(), work = b.spectrum();
        forward_rows<T>(b.grid, {}, {y.view, nullptr}, data.view, team);
        Solve<T> s{transfer.view, data.view, work.view, outer.view.data, zeros.view, 1,
                   T(1) / b.size, 0,         {2, 3},    work.view,       {}};
        for (const bool is_first : {true, false}) {  // which completes the data's transform
          if (!is_first) s.blurred = data.view;
          forward_rows<T>(b.grid, {}, {pull.view, nullptr}, work.view, team);
          solve_lines(b.grid, s, knots, is_first, team);
          b.check_pending(work, x.values(), team);
        }
        b.check_pending(data, kx, team);
      });
    }
  }
}

TEST_CASE("a source finds the pending rows within its reach finished, or in its window") {
  for (const Shape& shape : {Shape{{1, 3, 4}, 1, 1},
                             {{1, 9, 3}, 1, 1},
                             {{1, 16, 2}, 1, 1},
                             {{1, 99, 4}, 2, 9},
                             {{2, 24, 2}, 1, 3}}) {
    const Bench<float> b(shape);
    const Index rows = shape.rows();
    const Planes<float> x = b.planes(random_values(6));
    for (const Index reach : {0, 1, 8, 9}) {
      for (const bool takes_window : {false, true}) {
        INFO("reach ", reach, ", takes a window: ", takes_window);
        on_every_level_and_team(shape, [&](Team& team) {
          const Planes<float> work = b.spectrum(), planes = b.planes();
          std::atomic<int> windows = 0, bad_resumptions = 0;
          const auto fill = [&](const Strip<float>& s) {
            Index& end = *static_cast<Index*>(s.scratch);
            windows += s.window.data != nullptr, bad_resumptions += s.resumed && end != s.first;
            end = s.first + s.out.rows;
            for (Index n = 0; n < kChannels * s.out.rows * shape.width; ++n) {
              const Index c = n % kChannels, i = n / kChannels % shape.width,
                          r = n / kChannels / shape.width;
              const auto at = [&](Index d) {
                return s.window.data ? s.window.row(c, reach + r + d)[i]
                                     : planes(c, modulo(s.first + r + d, rows), i);
              };
              s.out.row(c, r)[i] = (at(-reach) + 2 * at(reach)) / b.size;
            }
          };
          b.leave_pending(x.values(), work, team);
          const Source<float> source{planes.view, fill, sizeof(Index), reach,
                                     takes_window ? planes.view.data : nullptr};
          forward_rows<float>(b.grid, {{work.view, planes.view}}, source, work.view, team);
          CHECK(bad_resumptions.load() == 0);
          if (rows == 99) CHECK((windows > 0) == (takes_window && reach > 0 && reach <= 8));
          if (!windows) check_close(planes, x.values());
          transform_lines(b.grid, work.view, false, team),
              transform_lines(b.grid, work.view, true, team);
          b.check_pending(
              work,
              [&](Index c, Index r, Index i) {
                return x(c, modulo(r - reach, rows), i) + 2 * x(c, modulo(r + reach, rows), i);
              },
              team);
        });
      }
    }
  }
}

TEST_CASE("strips that are not wanted, or are all zero, are left alone") {
  const Bench<float> b({{1, 40, 6}, 1, 1});
  const Planes<float> x = b.planes(random_values(7));
  const Formula seven = [](Index, Index, Index) { return 7; };
  const Planes<float> work = b.spectrum(), out = b.planes(seven), marked = b.spectrum(seven);
  Team team(2);
  b.leave_pending(x.values(), work, team);
  finish_rows<float>(b.grid, {{work.view, out.view}}, 7, 31, team);
  check_close(out, [&](Index c, Index r, Index i) { return r >= 8 && r < 24 ? 7 : x(c, r, i); });

  Source<float> source{x.view, nullptr};
  source.is_zero = [](Index first, Index) { return first == 16; };
  forward_rows<float>(b.grid, {}, source, marked.view, team);
  for (Index y = 0; y < 40; ++y) CHECK((marked(1, 2, 2 * y) == 7) == (y / 8 == 2));
}

IN_BOTH_PRECISIONS("write_rows gives the grid's first corner, and reports what is not finite") {
  for (const Shape& shape : kShapes) {
    const Bench<T> b(shape);
    const Index depth = (shape.depth + 1) / 2, height = (shape.height + 1) / 2;
    const Planes<T> x = b.planes(random_values(8));
    on_every_level_and_team(shape, [&](Team& team) {
      const Planes<T> work = b.spectrum();
      const Planes<double> out(kChannels, depth * height, (shape.width + 1) / 2);
      const Frame frame = frame_of(out, Sample::float64, depth);
      b.leave_pending(x.values(), work, team);
      CHECK(write_rows(b.grid, work.view, frame, team));
      check_close(
          out,
          [&](Index c, Index r, Index i) {
            return x(c, r / height * shape.height + r % height, i);
          },
          kTolerance<T>);
      work(1, 0, 0) = NAN;
      CHECK_FALSE(write_rows(b.grid, work.view, frame, team));
    });
  }
}

}  // namespace lq::test
