// The passes of the Fourier step.
#include "bindings/objects.hpp"
#include "passes/grid.hpp"
#include "passes/spectra.hpp"

namespace lq::bindings {

namespace {

using Pairs = const std::vector<std::pair<py::array, py::array>>&;

template <class T>
Index pitch_for(Index width) {
  return Carver().planes<T>(1, 1, width).row_stride;
}

// Checks every array against the grid.
template <class T>
struct Checked : Grid<T> {
  View<T> spectrum(Array array, Index channels) const {
    const View<T> v = output<T>(array);
    require(v.channels == channels && channels <= kMaxChannels && v.rows == this->lines() &&
                v.width == this->line_width() &&
                (v.rows == 1 || v.row_stride == pitch_for<T>(v.width)) && is_aligned(v),
            "a spectrum does not fit the grid");
    return v;
  }

  Input<T> planes(Index channels) const {
    return {nullptr, channels, this->rows(), this->width, 0, 0};
  }

  std::vector<Pending<T>> pending(Pairs pairs, Index channels) const {
    std::vector<Pending<T>> all;
    for (const auto& [from, to] : pairs)
      all.push_back({spectrum(from, channels), output_like<T>(to, planes(channels))});
    return all;
  }

  // The row pass that comes before a pass along the lines.
  std::function<void(Team&)> rows_pass(Pairs pairs, const AnySource* any, View<T> target) const {
    const Source<T>* source = any ? &any->as<T>() : nullptr;
    require(!source || same_shape(source->shape, planes(target.channels)),
            "a source does not fit the grid");
    return [=, before = pending(pairs, target.channels)](Team& team) {
      source ? forward_rows(*this, before, *source, target, team)
             : finish_rows(*this, before, 0, 0, team);
    };
  }
};

class AnyGrid {
 public:
  // The plans are forward and backward, along a row and then along a line.
  AnyGrid(std::array<Index, 3> shape, std::array<int, 2> radices, Array row_twiddles,
          Array column_twiddles, MaybeArray untangling, const py::tuple& plans, Index strip_rows)
      : held_(py::make_tuple(row_twiddles, column_twiddles, untangling, plans)) {
    const Index depth = shape[0], height = shape[1], width = shape[2];
    require(depth > 0 && height > 0 && width > 0 && strip_rows > 0 && strip_rows % 8 == 0 &&
                plans.size() == 4,
            "bad grid");
    for (const int radix : radices) require(radix >= 1 && radix <= kMaxRadix, "bad radix");
    require((radices[0] == 1 || width % (2 * radices[0]) == 0) && height % radices[1] == 0,
            "the radix must divide the length");
    require(untangling.has_value() == (width % 2 == 0), "only an even row is untangled");
    with_precision(row_twiddles, [&](auto precision) {
      using T = decltype(precision);
      const auto plan = [&](int i, Index in, Index out) {
        return plans[i].cast<const FftwPlan&>().spanning<T>(in, out);
      };
      const Index spectral = width + width % 2,
                  line = (depth - 1) * pitch_for<T>(2 * height) + 2 * height;
      std::get<Checked<T>>(either_) = {
          {depth,
           height,
           width,
           radices[0],
           radices[1],
           vector_of<T>(row_twiddles, std::max<Index>(width / 2 * 2, 2)),
           vector_of<T>(column_twiddles, 2 * height),
           untangling ? vector_of<T>(*untangling, width) : nullptr,
           {plan(0, width, spectral), plan(1, spectral, width)},
           {plan(2, line, line), plan(3, line, line)},
           strip_rows}};
    });
  }

  void finish(Pairs pending, Index skip_from, Index skip_to, int threads) const {
    require(!pending.empty(), "nothing is pending");
    with(pending[0].first, [&](const auto& grid, auto first) {
      const auto all = grid.pending(pending, first.channels);
      run(threads, [&](Team& team) { finish_rows(grid, all, skip_from, skip_to, team); });
    });
  }

  void forward(Pairs pending, const AnySource& source, Array spectrum, bool whole,
               int threads) const {
    with(spectrum, [&](const auto& grid, auto target) {
      const auto rows = grid.rows_pass(pending, &source, target);
      run(threads, [&](Team& team) {
        rows(team);
        if (whole) transform_lines(grid, target, false, team);
      });
    });
  }

  void invert_lines(Array spectrum, int threads) const {
    with(spectrum, [&](const auto& grid, auto target) {
      run(threads, [&](Team& team) { transform_lines(grid, target, true, team); });
    });
  }

  bool write(Array spectrum, Array matrix, Array offsets, Array pixels, int threads) const {
    const Frame frame = frame_of(pixels, matrix, offsets);
    bool is_finite = false;
    with(spectrum, [&](const auto& grid, auto from) {
      require(pixels.writeable() && frame.channels == from.channels && frame.depth <= grid.depth &&
                  frame.height <= grid.height && frame.width <= grid.width,
              "the pixels do not fit the grid");
      run(threads, [&](Team& team) { is_finite = write_rows(grid, from, frame, team); });
    });
    return is_finite;
  }

  void convolve(Pairs pending, const AnySource& source, Array work, Array transfer, bool adjoint,
                int threads) const {
    with(work, [&](const auto& grid, auto target) {
      using T = std::remove_pointer_t<decltype(target.data)>;
      const auto rows = grid.rows_pass(pending, &source, target);
      const Input<T> gains = input_like<T>(transfer, target);
      run(threads,
          [&](Team& team) { rows(team), multiply_lines(grid, target, gains, adjoint, team); });
    });
  }

  // With a `doubt`, `outer` and `inner` are the places of the x and y frequencies among the knots.
  void solve(Pairs pending, const AnySource* pull, Array work, Array data, bool data_is_half_done,
             Array transfer, Array outer, Array inner, double power, const std::vector<double>& rho,
             double cutoff, MaybeArray doubt, MaybeArray penalty, MaybeArray axial, bool gives_x,
             bool gives_blurred, int threads) const {
    with(work, [&](const auto& grid, auto target) {
      using T = std::remove_pointer_t<decltype(target.data)>;
      const auto rows = grid.rows_pass(pending, pull, target);
      Solve<T> s{};
      Knots<T> knots{};
      s.transfer = input_like<T>(transfer, target);
      s.data = grid.spectrum(data, target.channels);
      s.outer = vector_of<T>(outer, target.rows);
      if (pull) s.pull = target;
      if (gives_x) s.estimate = target;
      if (gives_blurred) s.blurred = writable(s.data);
      s.power = T(power), s.cutoff = T(cutoff), s.scale = T(1) / T(grid.rows() * grid.width);
      if (doubt) {
        require(penalty && !grid.is_signal(), "a doubt needs a penalty, and planes");
        if (axial) s.axial = vector_of<T>(*axial, target.rows);
        const Input<float> cells{nullptr, target.channels, kKnotRows, kKnotColumns, 0, 0};
        knots = {input_like<float>(*doubt, cells), input_like<float>(*penalty, cells),
                 vector_of<T>(inner, grid.height)};
        const auto within = [](const T* places, Index count, Index end) {
          return std::all_of(places, places + count,
                             [=](T place) { return place >= 0 && place < end; });
        };
        require(within(knots.rows, grid.height, kKnotRows) &&
                    within(s.outer, target.rows, kKnotColumns),
                "a place lies outside the knots");
      } else {
        s.inner = input_like<T>(inner, target);
        per_channel(rho, target.channels, s.rho);
      }
      run(threads,
          [&](Team& team) { rows(team), solve_lines(grid, s, knots, data_is_half_done, team); });
    });
  }

 private:
  // body(grid, the checked spectrum)
  template <class Body>
  void with(Array spectrum, Body body) const {
    with_precision(spectrum, [&](auto precision) {
      const auto& grid = std::get<Checked<decltype(precision)>>(either_);
      require(grid.depth > 0 && spectrum.ndim() == 3, "an array has the wrong dtype or axes");
      body(grid, grid.spectrum(spectrum, spectrum.shape(0)));
    });
  }

  std::tuple<Checked<float>, Checked<double>> either_{};
  py::object held_;
};

// A (z, y, x) kernel with its centre at the grid's first corner.
AnySource wrapped_kernel(Array kernel, std::array<Index, 3> grid) {
  return source_like(kernel, [&](auto precision) {
    using T = decltype(precision);
    const Input<T> taps = input<T>(kernel);
    const Index depth = grid[0], height = grid[1], width = grid[2];
    require(depth > 0 && height > 0 && width > 0, "bad grid");
    const auto each_row = [=](Index first, Index rows, auto visit) {
      for (Index z = 0; z < taps.channels; ++z) {
        const Index plane = wrap(z - taps.channels / 2, depth) * height;
        for (Index y = 0; y < taps.rows && plane < first + rows && plane + height > first; ++y) {
          const Index r = plane + wrap(y - taps.rows / 2, height) - first;
          if (r >= 0 && r < rows) visit(taps.row(z, y), r);
        }
      }
    };
    Source<T> source{{nullptr, 1, depth * height, width, 0, 0}, [=](const Strip<T>& s) {
                       for (Index r = 0; r < s.out.rows; ++r)
                         std::fill_n(s.out.row(0, r), width, T(0));
                       each_row(s.first, s.out.rows, [&](const T* row, Index r) {
                         for (Index x = 0; x < taps.width; ++x)
                           s.out.row(0, r)[wrap(x - taps.width / 2, width)] += row[x];
                       });
                     }};
    source.is_zero = [=](Index first, Index rows) {
      bool is_zero = true;
      each_row(first, rows, [&](const T*, Index) { is_zero = false; });
      return is_zero;
    };
    return source;
  });
}

void multiply(Array spectrum, Array transfer, bool conjugate, double scale, Array out) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    const Input<T> a = input_like<T>(spectrum, to), k = input_like<T>(transfer, to);
    run(1, [&](Team&) { kernels<T>().multiply(a, k, conjugate, T(scale), to); });
  });
}

}  // namespace

void bind_fourier(py::module_& module) {
  module.attr("MAX_RADIX") = kMaxRadix;
  py::class_<AnyGrid>(module, "Grid")
      .def(py::init<std::array<Index, 3>, std::array<int, 2>, Array, Array, MaybeArray,
                    const py::tuple&, Index>())
      .def("finish", &AnyGrid::finish)
      .def("forward", &AnyGrid::forward)
      .def("invert_lines", &AnyGrid::invert_lines)
      .def("write", &AnyGrid::write)
      .def("convolve", &AnyGrid::convolve)
      .def("solve", &AnyGrid::solve);
  module.def("wrapped_kernel", wrapped_kernel);
  module.def("multiply", multiply);
}

}  // namespace lq::bindings
