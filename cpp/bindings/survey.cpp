// What is measured on a sample of a frame. The small calls keep the GIL, which is slow to get back.
#include "bindings/objects.hpp"
#include "passes/detail.hpp"
#include "passes/light.hpp"
#include "passes/network.hpp"
#include "passes/seams.hpp"

namespace lq::bindings {

namespace {

Matrix matrix_of(Array array) {
  require(array.ndim() == 2 && array.size() > 0, "a matrix must have 2 axes");
  const float* values = vector_of<float>(array, array.size());
  Matrix matrix(array.shape(0), array.shape(1));
  std::copy_n(values, array.size(), matrix[0]);
  return matrix;
}

// (place, zyx), each with this much room after it.
const std::int64_t* places_in(const Frame& frame, Array places, Index rows, Index columns) {
  require(places.ndim() == 2 && places.shape(0) > 0 && places.shape(1) == 3,
          "places must be rows of z, y and x");
  const std::int64_t* at = vector_of<std::int64_t>(places, places.size());
  for (Index i = 0; i < places.size(); i += 3) {
    require(at[i] >= 0 && at[i] < frame.depth && at[i + 1] >= 0 &&
                at[i + 1] <= frame.height - rows && at[i + 2] >= 0 &&
                at[i + 2] <= frame.width - columns,
            "a place lies outside the frame");
  }
  return at;
}

// The channels' means; the differences to the pixels a lag below and a lag to the right, over the
// spread and scaled so that white noise keeps its level; and their covariance.
py::tuple pairs(Array pixels, Array places, Index down, Index across, double low, double spread) {
  const Frame frame = frame_of(pixels);
  require(down >= 0 && across >= 0, "a lag must not be negative");
  const std::int64_t* at = places_in(frame, places, down + 1, across + 1);
  const Index channels = frame.channels, count = places.shape(0),
              length = down && across ? 2 * count : count;
  py::array_t<double> means(channels), differences({channels, length}),
      covariance({channels, channels});
  const double scale = std::sqrt(0.5) / spread;
  double* all = differences.mutable_data();
  for (Index c = 0; c < channels; ++c) {
    double total = 0, *to = all + c * length;
    for (Index i = 0; i < count; ++i) {
      const std::int64_t z = at[3 * i], y = at[3 * i + 1], x = at[3 * i + 2];
      const double value = pixel_at(frame, c, z, y, x);
      total += (value - low) / count;
      to[i] = (pixel_at(frame, c, z, y + down, down ? x : x + across) - value) * scale;
      if (length > count) to[count + i] = (pixel_at(frame, c, z, y, x + across) - value) * scale;
    }
    means.mutable_data()[c] = low + total;
    for (Index k = 0; k <= c; ++k) {
      double* entries = covariance.mutable_data();
      entries[c * channels + k] = entries[k * channels + c] =
          std::inner_product(to, to + length, all + k * length, 0.0) / length;
    }
  }
  return py::make_tuple(means, differences, covariance);
}

// The mean of |basis differences|, for each row of the basis.
py::array mean_sizes(Array basis, Array differences) {
  require(differences.ndim() == 2, "differences must have 2 axes");
  const Index channels = differences.shape(0), length = differences.shape(1);
  const double *rows = vector_of<double>(basis, channels * channels),
               *values = vector_of<double>(differences, differences.size());
  py::array_t<double> sizes(channels);
  for (Index c = 0; c < channels; ++c) {
    double total = 0;
    for (Index i = 0; i < length; ++i) {
      double value = 0;
      for (Index k = 0; k < channels; ++k) value += rows[c * channels + k] * values[k * length + i];
      total += std::abs(value);
    }
    sizes.mutable_data()[c] = total / length;
  }
  return sizes;
}

// The power of a piece, as (channel, window, group). `down` and `across` hold two windows each.
py::array band_powers(Array pixels, Array rows, Array columns, Array down, Array across,
                      Array groups, const FftwPlan& plan) {
  const Frame frame = frame_of(pixels);
  const auto stretch = [](Array places, Array windows, Index size) {
    const Index length = places.size();
    const std::int64_t* at = vector_of<std::int64_t>(places, length);
    require(length > 0 && std::all_of(at, at + length, [=](Index i) { return i >= 0 && i < size; }),
            "a place lies outside the frame");
    return Stretch{at, vector_of<double>(windows, 2 * length), length};
  };
  const Stretch y = stretch(rows, down, frame.height), x = stretch(columns, across, frame.width);
  const Index bins = y.length * (x.length / 2 + 1);
  const std::uint8_t* each = vector_of<std::uint8_t>(groups, bins);
  const Index count = *std::max_element(each, each + bins) + 1;
  py::array_t<double> totals({frame.channels, Index(2), count});
  double* values = totals.mutable_data();
  std::fill_n(values, totals.size(), 0.0);
  const Transform transform = plan.spanning<double>(y.length * x.length, 2 * bins);
  std::optional<py::gil_scoped_release> release;
  if (plan.needs_gil()) release.emplace();  // or its lock and the GIL could wait for each other
  add_band_powers(frame, y, x, each, count, transform, values);
  release.reset();
  return totals;
}

// The blocks' and the tiles' corners, moved to where the detail is.
py::tuple follow_detail(Array pixels, Array matrix, Array offsets, Array blocks, Array tiles,
                        std::array<Index, 2> window) {
  const Frame frame = frame_of(pixels, matrix, offsets);
  require(window[0] > 0 && window[1] > 0, "bad window");
  const Detail detail(frame);
  const auto moved = [&](Array places, Index height, Index width) -> py::array {
    const std::int64_t* corners = places_in(frame, places, height + 2, width + 2);
    if (detail.is_even()) return places;
    py::array_t<std::int64_t> result({places.shape(0), Index(3)}, corners);
    for (Index i = 0; i < places.shape(0); ++i)
      detail.move(result.mutable_data(i), height + 2, width + 2);
    return result;
  };
  return py::make_tuple(moved(blocks, kBlock, kBlock), moved(tiles, window[0], window[1]));
}

// The channels' features, as (channel, feature, cell), and their contrasts.
py::tuple measure_spectra(Array pixels, Array matrix, Array offsets, Array blocks, Array tiles,
                          std::array<Index, 2> window, const FftwPlan& block_plan,
                          const FftwPlan& tile_plan, const BlurCells& blur, double scarcity,
                          int threads, std::array<double, 2> floor) {
  const Frame frame = frame_of(pixels, matrix, offsets);
  const auto pieces = [&](Array places, Index height, Index width, const FftwPlan& plan,
                          Index side) {
    require(height > 0 && width > 0 && height <= side && width <= side, "bad window");
    const std::int64_t* corners = places_in(frame, places, height + 2, width + 2);
    return Pieces{frame,  corners, places.shape(0),
                  height, width,   plan.spanning<float>(side * side, side * (side + 2))};
  };
  const Pieces small = pieces(blocks, kBlock, kBlock, block_plan, kBlock),
               large = pieces(tiles, window[0], window[1], tile_plan, kTile);
  std::vector<Measurement> found;
  run(threads, [&](Team& team) {
    found = measure(small, large, blur, scarcity, team, {floor[0], floor[1]});
  });
  py::array_t<float> features({frame.channels, kFeatures, kCells});
  py::array_t<double> contrasts(frame.channels);
  for (Index c = 0; c < frame.channels; ++c) {
    std::copy_n(found[c].features[0], kFeatures * kCells, features.mutable_data(c));
    contrasts.mutable_data()[c] = found[c].contrast;
  }
  return py::make_tuple(features, contrasts);
}

// The fields of `Advice`: noises, ridges, roots as (m or solve, channel, row knot, column knot),
// gates as (stage, channel, gate), errors and fine details.
py::tuple advise(const Network& network, Array features, Array contrasts, double noise,
                 double least) {
  const Index channels = contrasts.size(), stages = network.stages, rows = network.features;
  require(channels > 0, "there are no channels");
  const float* values = vector_of<float>(features, channels * rows * kCells);
  std::vector<Measurement> measured(channels);
  for (Index c = 0; c < channels; ++c) {
    measured[c] = {Matrix(rows, kCells), vector_of<double>(contrasts, channels)[c]};
    std::copy_n(values + c * rows * kCells, rows * kCells, measured[c].features[0]);
  }
  const std::vector<Advice> advice = network.advise(measured, noise, least);
  const Index count = advice[0].gates.columns();
  py::array_t<double> noises(channels), ridges(channels), errors(channels), details(channels);
  py::array_t<float> roots({2 + stages, channels, kKnotRows, kKnotColumns}),
      gates({stages, channels, count});
  for (Index c = 0; c < channels; ++c) {
    noises.mutable_data()[c] = advice[c].noise, ridges.mutable_data()[c] = advice[c].ridge;
    errors.mutable_data()[c] = advice[c].error, details.mutable_data()[c] = advice[c].fine_detail;
    for (Index s = 0; s < 2 + stages; ++s)
      std::copy_n(advice[c].roots[s], kCells, roots.mutable_data(s, c));
    for (Index s = 0; s < stages; ++s)
      std::copy_n(advice[c].gates[s], count, gates.mutable_data(s, c));
  }
  return py::make_tuple(noises, ridges, roots, gates, errors, details);
}

// Of the mean of the channels in windows with these sides, less `zero` and over `spread`.
Crops crops_of(const Frame& frame, Array corners, std::array<Index, 3> sides, double zero,
               double spread) {
  const auto [depth, height, width] = sides;
  require(depth > 0 && height > 0 && width > 0, "bad window");
  Frame starts = frame;
  starts.depth -= depth - 1;
  const std::int64_t* at = places_in(starts, corners, height, width);
  Crops crops{{corners.shape(0), depth, height, width}, {}};
  crops.values.reserve(crops.shape[0] * crops.stride(0));
  for (Index row = 0; row < crops.shape[0] * depth * height; ++row) {
    const std::int64_t* corner = at + 3 * (row / (depth * height));
    const Index z = corner[0] + row / height % depth, y = corner[1] + row % height;
    for (Index x = corner[2]; x < corner[2] + width; ++x) {
      double total = 0;
      for (Index c = 0; c < frame.channels; ++c) total += pixel_at(frame, c, z, y, x) - zero;
      crops.values.push_back(float(total / frame.channels / spread));
    }
  }
  return crops;
}

// The fields of `Light`, or None.
py::object light(Array pixels, Array corners, std::array<Index, 3> sides, double zero,
                 double spread, Array taps, int ndim) {
  require(ndim >= 1 && ndim <= 3 && taps.ndim() == 3 && taps.size() > 0, "bad PSF");
  const double* values = vector_of<double>(taps, taps.size());
  const Crops psf{{1, taps.shape(0), taps.shape(1), taps.shape(2)}, {values, values + taps.size()}};
  Crops crops = crops_of(frame_of(pixels), corners, sides, zero, spread);
  if (ndim < 3) crops.shape[0] *= std::exchange(crops.shape[1], 1);
  std::optional<CountedLight> found;
  run(1, [&](Team&) { found = measure_light(std::move(crops), psf, ndim); });
  if (!found) return py::none();
  const CountedLight& l = *found;
  return py::make_tuple(l.ground, l.base, l.gain, l.haze, l.median, l.mean, l.bright, l.growth,
                        l.certainty, l.whiteness, l.pointness, l.has_stars, l.softness,
                        l.is_clipped, l.ground_whiteness);
}

}  // namespace

void bind_survey(py::module_& module) {
  module.attr("KNOTS") = std::vector<double>(kKnots, kKnots + kKnotColumns);
  module.def("pairs", pairs);
  module.def("mean_sizes", mean_sizes);
  py::class_<BlurCells>(module, "BlurCells")
      .def(py::init([](Array gain, double energy, double variance) {
        const Matrix values = matrix_of(gain);
        require(values.rows() == kTile && values.columns() == kTile / 2 + 1,
                "the gain must be a tile's half spectrum");
        return BlurCells(values, energy, variance);
      }));
  py::class_<Network>(module, "Network")
      .def(py::init([](const py::dict& weights, Index stages, float floor) {
        std::map<std::string, Matrix> matrices;
        for (const auto& [name, values] : weights)
          matrices[name.cast<std::string>()] = matrix_of(values.cast<py::array>());
        return Network(matrices, stages, floor);
      }));
  module.def("band_powers", band_powers);
  module.def("follow_detail", follow_detail);
  module.def("measure_spectra", measure_spectra);
  module.def("advise", advise);
  module.def("measure_light", light);
}

}  // namespace lq::bindings
