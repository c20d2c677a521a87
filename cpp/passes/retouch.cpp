#include "passes/retouch.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "passes/inpaint.hpp"

namespace lq {

namespace {

constexpr Index kMostBlobs = 1024;
// Heights are shares of the frame's range.
// Glare of this height is known about as well as its surroundings predict what it covers.
constexpr float kDoubtfulGlare = 0.25f;
constexpr float kOverlayFringe = 0.1f;
constexpr Index kFringe = 2;

struct Box {
  Index top, left, bottom, right;
};

// All that a light behind this blob could shine on.
Box surroundings(const Blob& b, const PointImage& image) {
  const Index down = std::max<Index>(image.extent[0] - (b.bottom - b.top), 0) + kFringe + 3,
              across = std::max<Index>(image.extent[1] - (b.right - b.left), 0) + kFringe + 3;
  return {b.top - down, b.left - across, b.bottom + down, b.right + across};
}

Box bounds(const Cluster& cluster, const PointImage& image) {
  Box all = surroundings(cluster.blobs[0], image);
  for (const Blob& blob : cluster.blobs) {
    const Box b = surroundings(blob, image);
    all = {std::min(all.top, b.top), std::min(all.left, b.left), std::max(all.bottom, b.bottom),
           std::max(all.right, b.right)};
  }
  return all;
}

bool could_be_lights(const Cluster& cluster, const PointImage& image) {
  return std::all_of(cluster.blobs.begin(), cluster.blobs.end(), [&](const Blob& b) {
    return b.bottom - b.top <= 2 * image.extent[0] + 4 &&
           b.right - b.left <= 2 * image.extent[1] + 4;
  });
}

Index area_of(const Cluster& cluster) {
  return std::accumulate(cluster.blobs.begin(), cluster.blobs.end(), Index(0),
                         [](Index total, const Blob& b) { return total + b.area; });
}

bool is_thin(const Cluster& cluster) {
  return std::all_of(cluster.blobs.begin(), cluster.blobs.end(),
                     [](const Blob& b) { return b.area < 3 * b.steps; });
}

void add_clusters(std::vector<Blob> blobs, double level, double unit, const PointImage& image,
                  const RetouchLimits& limits, std::vector<Cluster>& clusters) {
  const auto is_gentle = [&](const Blob& b) {
    return !(b.squares > limits.least_step * limits.least_step * b.steps);
  };
  blobs.erase(std::remove_if(blobs.begin(), blobs.end(), is_gentle), blobs.end());
  std::stable_sort(blobs.begin(), blobs.end(),
                   [](const Blob& a, const Blob& b) { return a.squares > b.squares; });
  const Index count = std::min<Index>(blobs.size(), kMostBlobs);
  std::vector<Box> boxes;
  for (Index i = 0; i < count; ++i) boxes.push_back(surroundings(blobs[i], image));
  std::vector<Index> left(count), members;
  std::iota(left.rbegin(), left.rend(), 0);
  while (!left.empty()) {
    members = {left.back()};
    left.pop_back();
    Cluster cluster{{}, level, unit};
    for (std::size_t i = 0; i < members.size(); ++i) {
      const Box a = boxes[members[i]];
      cluster.blobs.push_back(blobs[members[i]]);
      const auto joins = [&](Index other) {
        const Box& b = boxes[other];
        const bool meets =
            a.top < b.bottom && b.top < a.bottom && a.left < b.right && b.left < a.right;
        if (meets) members.push_back(other);
        return meets;
      };
      left.erase(std::remove_if(left.begin(), left.end(), joins), left.end());
    }
    if (area_of(cluster) >= limits.least_area) clusters.push_back(std::move(cluster));
  }
}

// A cluster's surroundings, with 0 at its level and -1 at the frame's other extreme.
class Window {
 public:
  Window(const Frame& frame, const Cluster& cluster, const PointImage& image)
      : frame_(frame), cluster_(cluster), box_(bounds(cluster, image)), is_own_(0, 0) {
    const Index down = 2 * image.reach[0] + 2, across = 2 * image.reach[1] + 2;
    box_ = {box_.top - down, box_.left - across, box_.bottom + down, box_.right + across};
    is_own_ = Plane<char>(height(), width());
    for (const Blob& blob : cluster.blobs) {
      const Box b = surroundings(blob, image);
      for (Index y = std::max<Index>(b.top, 0); y < std::min(b.bottom, frame.height); ++y) {
        for (Index x = std::max<Index>(b.left, 0); x < std::min(b.right, frame.width); ++x)
          is_own_[(y - box_.top) * width() + x - box_.left] = true;
      }
    }
    for (Index i = 0; i < is_own_.size(); ++i) {
      if (is_own_[i]) own.push_back(i);
    }
    for (Index c = 0; c < frame.channels; ++c) {
      channels.emplace_back(height(), width(), NAN);
      for (const Index i : own) channels[c][i] = read(c, i);
    }
  }

  Index height() const { return box_.bottom - box_.top; }
  Index width() const { return box_.right - box_.left; }

  float read(Index channel, Index i) const {
    const Index y = box_.top + i / width(), x = box_.left + i % width();
    return float((pixel_at(frame_, channel, 0, y, x) - cluster_.level) / cluster_.unit);
  }

  // Pixels past the frame's edge take no part.
  Plane<float> filled(Index channel, Plane<float> values, const Plane<float>& confidence) const {
    for (const Index i : own) {
      if (confidence[i] >= kCertain) continue;
      for (Index y = -1; y <= 1; ++y) {
        for (Index k = i + y * width() - 1; k <= i + y * width() + 1; ++k) {
          if (std::isnan(values[k]) && !is_outside_frame(k)) values[k] = read(channel, k);
        }
      }
    }
    inpaint(values, confidence);
    return values;
  }

  // value(channel), in the window's units; `offset` is what they count from.
  template <class Value>
  void record(Changes& changes, Index i, double offset, Value value) const {
    if (is_outside_frame(i)) return;
    changes.places.push_back((box_.top + i / width()) * frame_.width + box_.left + i % width());
    for (Index c = 0; c < frame_.channels; ++c)
      changes.values.push_back(offset + cluster_.unit * value(c));
  }

  void record_as_it_is(Changes& changes, Index i) const {
    const Index y = box_.top + i / width(), x = box_.left + i % width();
    changes.places.push_back(y * frame_.width + x);
    for (Index c = 0; c < frame_.channels; ++c)
      changes.values.push_back(pixel_at(frame_, c, 0, y, x));
  }

  std::vector<Index> own;
  std::vector<Plane<float>> channels;  // NaN outside `own`

 private:
  bool is_outside_frame(Index i) const {
    const Index y = box_.top + i / width(), x = box_.left + i % width();
    return y < 0 || y >= frame_.height || x < 0 || x >= frame_.width;
  }

  const Frame& frame_;
  const Cluster& cluster_;
  Box box_;
  Plane<char> is_own_;
};

// How the brightest channel falls away from the clipped pixels.
struct Flanks {
  Flanks(const Window& window, const PointImage& image) : top(window.channels[0]) {
    for (const Plane<float>& channel : window.channels) {
      for (const Index i : window.own) top[i] = std::max(top[i], channel[i]);
    }
    for (const Index i : window.own) depth = std::max(depth, -top[i]);
    for (int axis = 0; axis < 2; ++axis) {
      const Index next = axis ? 1 : top.width;
      float squares = 0, count = 1e-6f;
      for (const Index i : window.own) {
        if (top[i] < 0) continue;
        for (const Index out : {-next, next}) {
          if (!(top[i + out] < 0)) continue;
          // A smoothed edge may take its great step second.
          const float drop = std::max(-top[i + out], top[i + out] - top[i + 2 * out]);
          squares += drop * drop, ++count;
        }
      }
      const float typical = std::sqrt(squares / count) / (depth + 1e-6f);
      step = std::max(step, typical),
      sharpness = std::max(sharpness, typical / image.steepest[axis]);
    }
  }

  Plane<float> top;
  float depth = 0, step = 0, sharpness = 0;  // the last two are relative to the first
};

float ground_of(const Plane<float>& values, const std::vector<Index>& own) {
  std::vector<float> below;
  for (const Index i : own) {
    if (values[i] < 0) below.push_back(values[i]);
  }
  if (below.empty()) return -1;
  std::nth_element(below.begin(), below.begin() + below.size() / 3, below.end());
  return below[below.size() / 3];
}

void record_patches(const Window& window, const Cluster& cluster,
                    const std::vector<Plane<float>>& mended, Changes& patches) {
  for (const Index i : window.own) {
    bool differs = false;
    for (std::size_t c = 0; c < mended.size(); ++c)
      differs |= mended[c][i] != window.channels[c][i];
    if (differs) {
      window.record(patches, i, cluster.level,
                    [&](Index c) { return std::clamp(mended[c][i], -1.0f, 0.0f); });
    }
  }
}

void take_out_lights(const Window& window, const Cluster& cluster, const PointImage& image,
                     const std::vector<Glare>& fits, Retouch& result) {
  std::vector<Plane<float>> mended;
  for (std::size_t c = 0; c < fits.size(); ++c) {
    const Plane<float> glare = image_of(fits[c].lights, image, window.height(), window.width());
    Plane<float> values = window.channels[c], confidence(window.height(), window.width(), kCertain);
    for (const Index i : window.own) {
      const float trust = values[i] < 0 ? kDoubtfulGlare / (glare[i] + 1e-9f) : 0;
      values[i] -= glare[i], confidence[i] = trust * trust;
    }
    mended.push_back(window.filled(c, std::move(values), confidence));
    for (const Light& light : solid(fits[c].lights, window.width()))
      window.record(result.lights, light.at, 0,
                    [&](Index k) { return k == Index(c) ? light.flux : 0; });
  }
  record_patches(window, cluster, mended, result.patches);
}

void take_out_overlay(const Window& window, const Cluster& cluster, const Plane<float>& top,
                      Retouch& result) {
  const Index width = window.width();
  const auto without = [&](const Plane<float>& confidence) {
    std::vector<Plane<float>> mended;
    for (const Plane<float>& channel : window.channels) {
      mended.push_back(window.filled(mended.size(), channel, confidence));
    }
    return mended;
  };
  // Smoothing, an outline or a JPEG's ripples may lie round it.
  Plane<float> confidence(window.height(), width, kCertain);
  for (const Index i : window.own) {
    if (top[i] < 0) continue;
    for (Index y = -kFringe; y <= kFringe; ++y) {
      for (Index k = i + y * width - kFringe; k <= i + y * width + kFringe; ++k) {
        if (!std::isnan(top[k])) confidence[k] = 0;
      }
    }
  }
  const std::vector<Plane<float>> rough = without(confidence);
  for (const Index i : window.own) {
    bool stands_out = top[i] == 0;
    for (std::size_t c = 0; c < rough.size(); ++c)
      stands_out |= std::abs(rough[c][i] - window.channels[c][i]) > kOverlayFringe;
    if (stands_out) window.record_as_it_is(result.overlays, i);
    if (confidence[i] == 0 && !stands_out) confidence[i] = 10;
  }
  record_patches(window, cluster, without(confidence), result.patches);
}

}  // namespace

std::vector<Cluster> find_clusters(const Frame& frame, const double* extremes, double low,
                                   double high, const PointImage& image,
                                   const RetouchLimits& limits) {
  const Index pixels = frame.height * frame.width;
  std::vector<Cluster> all, kept;
  for (const bool is_high : {true, false}) {
    const double level = is_high ? high : low;
    // Many more runs of black than a caption has are clipped noise, which is common.
    const Index most_runs = std::min(pixels / 32 + 64, is_high ? pixels : pixels / 256 + 2048);
    add_clusters(find_blobs(frame, extremes, level, is_high, most_runs, high - low), level,
                 is_high ? high - low : low - high, image, limits, all);
  }
  std::stable_sort(all.begin(), all.end(), [](const Cluster& a, const Cluster& b) {
    return a.blobs[0].squares > b.blobs[0].squares;
  });
  double budget = 200.0 * pixels + 3e7;  // about, in operations on each channel
  for (Cluster& cluster : all) {
    const double area = area_of(cluster), taps = image.taps.size();
    const Box b = bounds(cluster, image);
    const double cost =
        20.0 * (b.bottom - b.top + 4 * image.reach[0]) * (b.right - b.left + 4 * image.reach[1]) +
        area * (1000 + 30 * taps * could_be_lights(cluster, image));
    if (cost > budget) continue;
    budget -= cost;
    kept.push_back(std::move(cluster));
  }
  return kept;
}

Retouch retouch(const Frame& frame, const Cluster& cluster, const PointImage& image,
                const RetouchLimits& limits, bool leaves_lights) {
  Retouch result;
  const Window window(frame, cluster, image);
  const Flanks flanks(window, image);
  if (flanks.sharpness < limits.too_sharp_for_scene) return result;
  if (could_be_lights(cluster, image)) {
    std::vector<Glare> fits;
    double before = 0, after = 0, explained = 0;
    float brightness = 0;
    for (const Plane<float>& values : window.channels) {
      fits.push_back(
          fit_glare(values, ground_of(values, window.own), image, 16 * cluster.blobs.size()));
      before += fits.back().before, after += fits.back().after, explained += fits.back().explained;
      brightness =
          std::max(brightness, surface_brightness(fits.back().lights, image, window.width()));
    }
    const bool is_explained = explained > limits.least_explained * before;
    if (leaves_lights && is_explained && after < limits.most_misfit_if_left * before) return result;
    if (is_explained && after < limits.most_misfit * before) {
      if (brightness > limits.least_brightness)
        take_out_lights(window, cluster, image, fits, result);
      return result;
    }
  }
  if (leaves_lights && !is_thin(cluster) && flanks.step < limits.sheer_step) return result;
  if (flanks.sharpness > limits.too_sharp_for_light && flanks.step > limits.least_caption_step)
    take_out_overlay(window, cluster, flanks.top, result);
  return result;
}

}  // namespace lq
