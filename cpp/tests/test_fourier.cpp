// The kernels around FFTW against the definition of the DFT, and the work on spectra.
#include "harness.hpp"

namespace lq::test {

namespace {

Complex turn(Index numerator, Index denominator) {
  return std::polar(1.0, -2 * kPi * double(numerator % denominator) / denominator);
}

Complex dft(Index frequency, Index length, const std::function<Complex(Index)>& x) {
  Complex total = 0;
  for (Index n = 0; n < length; ++n) total += x(n) * turn(frequency * n, length);
  return total;
}

// The frequency that a radix stage leaves at a position.
Index frequency_at(Index position, int radix, Index part) {
  return position / part + radix * (position % part);
}

}  // namespace

IN_BOTH_PRECISIONS("split leaves short transforms that make up the long one, and merge undoes it") {
  for (int radix = 1; radix <= kMaxRadix; ++radix) {
    for (Index part : {1, 3, 8, 11}) {
      INFO("radix ", radix, ", part ", part);
      const Index length = radix * part, width = 2 * length;
      const Planes<T> x(2, 2, width, random_values(1));
      const Planes<T> twiddles(1, 1, width, interleaved([=](Index, Index, Index p) {
                                 return turn(p / part * (p % part), length);
                               }));
      const Planes<double> whole(2, 2, width, interleaved([&](Index c, Index r, Index p) {
                                   return dft(frequency_at(p, radix, part), length,
                                              [&](Index n) { return x.complex(c, r, n); });
                                 }));
      const Formula scaled = [&](Index c, Index r, Index i) { return radix * double(x(c, r, i)); };
      on_every_level([&](const Level& level) {
        const Planes<T> staged(2, 2, width), back(2, 2, width), own(2, 2, width, x.values());
        kernels<T>(level).split(x.view, staged.view, radix, twiddles.view.data);
        const auto finished = [&](Index c, Index r, Index p) {
          return dft(p % part, part,
                     [&](Index n) { return staged.complex(c, r, p - p % part + n); });
        };
        check_close(whole, interleaved(finished), kTolerance<T>);
        kernels<T>(level).merge(staged.view, back.view, radix, twiddles.view.data);
        check_close(back, scaled);

        kernels<T>(level).split(own.view, own.view, radix, twiddles.view.data);
        check_close(own, staged.values(), 0);
        kernels<T>(level).merge(own.view, own.view, radix, twiddles.view.data);
        check_close(own, scaled);
      });
    }
  }
}

IN_BOTH_PRECISIONS("without twiddles, scatter and gather transpose") {
  for (Index length : kWidths) {
    for (Index count : {1, 3, 8, 19}) {
      INFO(count, " rows of ", length);
      const Planes<T> rows(2, count, 2 * length, random_values(2));
      on_every_level([&](const Level& level) {
        const Planes<T> columns(2, length, 2 * count), back(2, count, 2 * length);
        kernels<T>(level).scatter(rows.view, columns.view, 1, nullptr);
        check_close(columns,
                    interleaved([&](Index c, Index k, Index r) { return rows.complex(c, r, k); }),
                    0);
        kernels<T>(level).gather(columns.view, back.view, 1, nullptr);
        check_close(back, rows.values(), 0);
      });
    }
  }
}

IN_BOTH_PRECISIONS("with twiddles, scatter gives the spectrum of real rows, and gather undoes it") {
  struct Size {
    int radix;
    Index part, rows;
  };
  for (const Size size : {Size{1, 1, 1},
                          {1, 2, 9},
                          {1, 37, 9},
                          {1, 16, 8},
                          {2, 1, 2},
                          {2, 17, 9},
                          {3, 8, 11},
                          {4, 9, 8},
                          {5, 2, 3},
                          {12, 3, 2},
                          {13, 4, 2}}) {
    const int radix = size.radix;
    const Index part = size.part, count = size.rows, half = radix * part;
    INFO("radix ", radix, ", part ", part);
    const Planes<double> x(2, count, 2 * half, random_values(3));
    const Planes<T> twiddles(1, 1, 2 * half, interleaved([=](Index, Index, Index p) {
                               return Complex(0, -1) * turn(frequency_at(p, radix, part), 2 * half);
                             }));
    const Planes<T> packed(2, count, 2 * half, interleaved([&](Index c, Index r, Index p) {
                             return dft(frequency_at(p, radix, part), half,
                                        [&](Index n) { return x.complex(c, r, n); });
                           }));
    const Planes<T> spectrum(2, half + 1, 2 * count, interleaved([&](Index c, Index p, Index r) {
                               const Index frequency =
                                   p < half ? frequency_at(p, radix, part) : half;
                               return dft(frequency, 2 * half, [&](Index n) { return x(c, r, n); });
                             }));
    on_every_level([&](const Level& level) {
      const Planes<T> columns(2, half + 1, 2 * count), rows(2, count, 2 * half);
      kernels<T>(level).scatter(packed.view, columns.view, radix, twiddles.view.data);
      check_close(columns, spectrum.values());
      kernels<T>(level).gather(spectrum.view, rows.view, radix, twiddles.view.data);
      check_close(rows, [&](Index c, Index r, Index i) { return 2.0 * packed(c, r, i); });
    });
  }
}

IN_BOTH_PRECISIONS("solve is the diagonal x-step") {
  for (Index length : kWidths) {
    for (const bool full : {false, true}) {
      INFO("length ", length, ", with every option: ", full);
      const Index width = 2 * length;
      const Planes<T> k(2, 3, width, random_values(4)), y(2, 3, width, random_values(5));
      const Planes<T> d(2, 3, width, random_values(6));
      const Planes<T> outer(1, 1, 3, [](Index, Index, Index line) { return 0.5 * line; });
      const Planes<T> inner(1, 3, width, [](Index, Index r, Index i) { return (r + i / 2) / 8.0; });
      k(0, 0, 0) = k(0, 0, 1) = 0;  // where the penalty is 0 as well
      Solve<T> s{k.view, y.view, {}, outer.view.data, inner.view, 1, 0.25, 0, {0.5, 2}, {}, {}};
      if (full) s.pull = d.view, s.power = 1.25, s.cutoff = 0.5;
      const auto x = [&](Index c, Index r, Index i) {
        const Complex blur = k.complex(c, r, i), pull = full ? d.complex(c, r, i) : 0;
        const double rho = s.rho[c], penalty = outer(0, 0, r) + inner(0, r, 2 * i);
        const double divisor = std::norm(blur) + rho * std::pow(penalty, double(s.power));
        if (divisor == 0 || std::abs(blur) < s.cutoff) return Complex();
        return 0.25 * (std::conj(blur) * y.complex(c, r, i) + rho * pull) / divisor;
      };
      on_every_level([&](const Level& level) {
        const Planes<T> estimate(2, 3, width), blurred(2, 3, width);
        s.estimate = estimate.view;
        if (full) s.blurred = blurred.view;
        kernels<T>(level).solve(s);
        check_close(estimate, interleaved(x));
        const auto kx = [&](Index c, Index r, Index i) { return k.complex(c, r, i) * x(c, r, i); };
        if (full) check_close(blurred, interleaved(kx));
      });
    }
  }
}

IN_BOTH_PRECISIONS("multiply, in place, by a transfer function or its conjugate") {
  for (Index length : kWidths) {
    for (const bool conjugate : {false, true}) {
      const Planes<T> a(2, 2, 2 * length, random_values(7)), k(2, 2, 2 * length, random_values(8));
      on_every_level([&](const Level& level) {
        const Planes<T> out(2, 2, 2 * length, a.values());
        kernels<T>(level).multiply(out.view, k.view, conjugate, 3, out.view);
        check_close(out, interleaved([&](Index c, Index r, Index i) {
                      const Complex blur = k.complex(c, r, i);
                      return 3.0 * a.complex(c, r, i) * (conjugate ? std::conj(blur) : blur);
                    }));
      });
    }
  }
}

}  // namespace lq::test
