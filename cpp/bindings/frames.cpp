// A user's pixels in and out, what is looked up in them, and the margin round them.
#include "bindings/objects.hpp"
#include "passes/halving.hpp"
#include "passes/holes.hpp"
#include "passes/retouch.hpp"
#include "passes/rim.hpp"

namespace lq::bindings {

Frame frame_of(Array array) {
  require(array.ndim() == 4 && array.size() > 0 && array.shape(0) <= kMaxChannels,
          "a frame must have 4 axes, none of them empty");
  require(holds<float>(array) || holds<std::uint8_t>(array) || holds<std::uint16_t>(array) ||
              holds<std::int16_t>(array) || holds<double>(array),
          "the pixels have an unsupported dtype");
  const Index size = array.itemsize();
  const Sample sample = size == 1                     ? Sample::uint8
                        : size == 4                   ? Sample::float32
                        : size == 8                   ? Sample::float64
                        : array.dtype().kind() == 'u' ? Sample::uint16
                                                      : Sample::int16;
  char* data = static_cast<char*>(const_cast<void*>(array.data()));
  const Index *shape = array.shape(), *strides = array.strides();
  return {{data, sample, strides[0], strides[2], strides[3], {}, {}},
          shape[0],
          shape[1],
          shape[2],
          shape[3],
          strides[1]};
}

Frame frame_of(Array array, Array matrix, Array offsets) {
  Frame frame = frame_of(array);
  const Index channels = frame.channels;
  const double* entries = vector_of<double>(matrix, channels * channels);
  std::copy_n(vector_of<double>(offsets, channels), channels, frame.pixels.offsets);
  for (Index c = 0; c < channels; ++c)
    std::copy_n(entries + c * channels, channels, frame.pixels.matrix[c]);
  return frame;
}

namespace {

template <class T>
Volume<T> volume_of(Array array, Index channels, const Index (&least)[3]) {
  constexpr Index size = sizeof(T);
  require(holds<T>(array) && array.ndim() == 4 && array.writeable(),
          "a volume has the wrong dtype or axes, or is read-only");
  const Index *shape = array.shape(), *strides = array.strides();
  require((strides[3] == size || shape[3] == 1) && (strides[0] | strides[1] | strides[2] |
                                                    reinterpret_cast<std::intptr_t>(array.data())) %
                                                           size ==
                                                       0,
          "an array must be aligned, with contiguous rows");
  require(shape[0] == channels, "the frame does not fit the volume");
  for (int axis = 0; axis < 3; ++axis)
    require(least[axis] > 0 && least[axis] <= shape[axis + 1], "the frame does not fit the volume");
  return {static_cast<T*>(const_cast<void*>(array.data())),
          channels,
          strides[0] / size,
          {shape[1], shape[2], shape[3]},
          {strides[1] / size, strides[2] / size, 1}};
}

template <bool Write>
bool convert(Array pixels, Array matrix, Array offsets, Array volume, int threads) {
  const Frame frame = frame_of(pixels, matrix, offsets);
  require(!Write || pixels.writeable(), "an output array is read-only");
  bool is_finite = true;
  with_precision(volume, [&](auto precision) {
    const auto planes = volume_of<decltype(precision)>(volume, frame.channels,
                                                       {frame.depth, frame.height, frame.width});
    run(threads, [&](Team& team) {
      if (Write) {
        is_finite = write_frame(planes, frame, team);
      } else {
        read_frame(frame, planes, team);
      }
    });
  });
  return is_finite;
}

template <bool Merge>
bool halve(Array pixels, Array matrix, Array offsets, MaybeArray fine, Array coarse, int threads) {
  const Frame frame = frame_of(pixels, matrix, offsets);
  require(!Merge || pixels.writeable(), "an output array is read-only");
  require(frame.depth == 1 && std::min(frame.height, frame.width) >= kLeastToHalve,
          "the plane is too small to halve");
  bool is_finite = true;
  with_precision(coarse, [&](auto precision) {
    using T = decltype(precision);
    const View<T> whole{nullptr, 1, frame.height, frame.width, 0, 0};
    const View<T> first = fine ? output_like<T>(*fine, whole) : View<T>{};
    const View<T> half{
        nullptr, frame.channels - first.channels, (frame.height + 1) / 2, (frame.width + 1) / 2, 0,
        0};
    const View<T> rest = output_like<T>(coarse, half);
    run(threads, [&](Team& team) {
      if (Merge) {
        is_finite = merge_frame<T>(first, rest, frame, team);
      } else {
        split_frame(frame, first, rest, team);
      }
    });
  });
  return is_finite;
}

py::tuple extremes(Array pixels, int threads) {
  const Frame frame = frame_of(pixels);
  py::array_t<double> rows({frame.depth * frame.height, Index(2)});
  double *each = rows.mutable_data(), low = HUGE_VAL, high = -HUGE_VAL;
  run(threads, [&](Team& team) { find_extremes(frame, each, team); });
  for (Index i = 0; i < rows.size(); i += 2) {
    if (each[i] < low || std::isnan(each[i])) low = each[i];
    if (each[i + 1] > high || std::isnan(each[i])) high = each[i + 1];
  }
  return py::make_tuple(low, high, rows);
}

PointImage point_image(Array psf) {
  require(psf.ndim() == 2 && psf.size() > 0, "a PSF must have 2 axes");
  Plane<float> taps(psf.shape(0), psf.shape(1));
  std::copy_n(vector_of<double>(psf, psf.size()), psf.size(), taps.values.begin());
  const auto& all = taps.values;
  require(std::all_of(all.begin(), all.end(), [](float tap) { return std::isfinite(tap); }) &&
              *std::max_element(all.begin(), all.end()) > 1e-20f,
          "a PSF must be finite, and somewhere positive");
  return PointImage(taps);
}

// None, or the places and (place, channel) values of the patches, the lights and the overlays,
// and how many clusters were lights and how many overlays.
py::object retouches(Array pixels, Array rows, double low, double high, const PointImage& image,
                     std::array<double, 10> l, bool leaves_lights, int threads) {
  const RetouchLimits limits{l[0], l[1], l[2], l[3], l[4], l[5], l[6], l[7], l[8], l[9]};
  const Frame frame = frame_of(pixels);
  require(frame.depth == 1 && low < high, "only a plane that is not flat can be retouched");
  const std::vector<Cluster> clusters =
      find_clusters(frame, vector_of<double>(rows, 2 * frame.height), low, high, image, limits);
  if (clusters.empty()) return py::none();
  std::vector<Retouch> found(clusters.size());
  run(threads, [&](Team& team) {
    team.each(found.size(), 0, [&](Index i, void*) {
      found[i] = retouch(frame, clusters[i], image, limits, leaves_lights);
    });
  });
  py::list kinds;
  for (const auto kind : {&Retouch::patches, &Retouch::lights, &Retouch::overlays}) {
    Changes all;
    for (const Retouch& each : found) {
      const Changes& more = each.*kind;
      all.places.insert(all.places.end(), more.places.begin(), more.places.end());
      all.values.insert(all.values.end(), more.values.begin(), more.values.end());
    }
    const Index count = all.places.size();
    if (kind == &Retouch::patches && count == 0) return py::none();
    kinds.append(py::make_tuple(py::array_t<std::int64_t>(count, all.places.data()),
                                py::array_t<double>({count, frame.channels}, all.values.data())));
  }
  for (const auto kind : {&Retouch::lights, &Retouch::overlays}) {
    kinds.append(std::count_if(found.begin(), found.end(),
                               [&](const Retouch& each) { return !(each.*kind).places.empty(); }));
  }
  return kinds;
}

// The fields of each Side, and has_blank_corners.
py::tuple rim(Array pixels, std::array<Index, 2> depths, Index samples) {
  const Frame frame = frame_of(pixels);
  require(frame.depth == 1 && samples > 0 && depths[0] > 0 && depths[1] > 0 &&
              depths[0] < frame.height - 1 && depths[1] < frame.width - 1,
          "the depths must lie within a plane");
  py::list sides;
  for (const Side& s : measure_sides(frame, {depths[0], depths[1]}, samples))
    sides.append(py::make_tuple(s.span, s.rise, s.spread, s.first, s.inner, s.seam, s.bend));
  return py::make_tuple(sides, has_blank_corners(frame));
}

using Crossed = std::tuple<int, const FftwPlan*, const FftwPlan*, py::array, py::array, Index>;

void margin(Array volume, std::array<Index, 3> known, const std::vector<Crossed>& axes,
            Array ridges, int threads) {
  with_precision(volume, [&](auto precision) {
    using T = decltype(precision);
    const Index frame[] = {known[0], known[1], known[2]};
    const Volume<T> planes = volume_of<T>(volume, ridges.size(), frame);
    const double* each = vector_of<double>(ridges, planes.channels);
    std::vector<Crossing<T>> crossings;
    for (const auto& [axis, forward, backward, psf, decay, order] : axes) {
      require(axis >= 0 && axis < 3 && forward && backward && order > 0 && order <= frame[axis] &&
                  frame[axis] < planes.sides[axis],
              "bad crossing");
      const Index outer = planes.sides[axis == 0], inner = planes.sides[axis == 2 ? 1 : 2],
                  width = outer * (inner / 2 + 1) * 2;
      const Input<T> slices = input<T>(psf);
      require(slices.width == width, "the PSF's slices do not fit");
      const Transforms transforms{forward->template spanning<T>(outer * inner, width),
                                  backward->template spanning<T>(width, outer * inner)};
      crossings.push_back({axis, transforms, slices, vector_of<double>(decay, width), order});
    }
    run(threads, [&](Team& team) { fill_margin(planes, frame, crossings, each, team); });
  });
}

void fade(Array volume, std::array<Index, 3> known) {
  require(volume.ndim() == 4, "a volume must have 4 axes");
  with_precision(volume, [&](auto precision) {
    const Index frame[] = {known[0], known[1], known[2]};
    const auto planes = volume_of<decltype(precision)>(volume, volume.shape(0), frame);
    run(1, [&](Team&) { fade_margin(planes, frame); });
  });
}

HoleSearch hole_search(Array holes, const std::vector<double>& basis, Index channels) {
  const Input<bool> mask = input<bool>(holes);
  require(channels > 0 && Index(basis.size()) == channels * channels &&
              (mask.channels == 1 || mask.channels == channels),
          "the holes or the basis do not fit the channels");
  return {mask, basis, channels};
}

template <bool Start>
std::vector<double> search(HoleSearch& self, Array y, Array explained, Array direction) {
  return with_precision(y, [&](auto precision) {
    using T = decltype(precision);
    const View<T> image = output_like<T>(y, self.shape), to = output_like<T>(direction, self.shape);
    const Input<T> from = input_like<T>(explained, self.shape);
    return Start ? self.start<T>(image, from, to) : self.step(image, from, to);
  });
}

}  // namespace

void bind_frames(py::module_& module) {
  module.attr("MAX_CHANNELS") = kMaxChannels;
  module.def("read_frame", convert<false>);
  module.def("write_frame", convert<true>);
  module.attr("HALF_BAND") = std::vector<double>(kHalfBand, kHalfBand + kHalfBandTaps);
  module.def("split_frame", halve<false>);
  module.def("merge_frame", halve<true>);
  module.def("extremes", extremes);
  py::class_<PointImage>(module, "PointImage").def(py::init(&point_image));
  module.def("rim", rim);
  module.def("retouches", retouches);
  module.def("fill_margin", margin);
  module.def("fade_margin", fade);
  py::class_<HoleSearch>(module, "HoleSearch")
      .def(py::init(&hole_search))
      .def_property_readonly("is_empty", &HoleSearch::is_empty)
      .def("start", search<true>)
      .def("step", search<false>);
}

}  // namespace lq::bindings
