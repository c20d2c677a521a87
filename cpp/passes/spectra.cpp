#include "passes/spectra.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <numeric>

namespace lq {

namespace {

constexpr double kPi = 3.14159265358979323846;
constexpr Index kBins = kBlock * (kBlock / 2 + 1), kBlocksPerTask = 32;
// A frame with no contrast at all must still have units; and so must a grey picture's colours.
constexpr double kLeastContrast = 1e-6, kLeastShare = 0.01;

double row_knot(Index r) { return r < kKnotColumns ? kKnots[r] : 1 - kKnots[kKnotRows - r]; }

double roughness(double fy, double fx) {
  return 4 * (std::pow(std::sin(kPi * fy), 2) + std::pow(std::sin(kPi * fx), 2));
}

Matrix roughness_of(Index side) {
  return Matrix(side, side / 2 + 1,
                [=](Index r, Index i) { return roughness(double(r) / side, double(i) / side); });
}

// The weight of knot k at the frequency f in 0..1, with the knots going round.
double hat(Index k, double f) {
  const double here = row_knot(k), next = k + 1 < kKnotRows ? row_knot(k + 1) : 1;
  const double before = k ? row_knot(k - 1) : row_knot(kKnotRows - 1) - 1;
  if (k == 0 && f > 0.5) f -= 1;
  return std::max(0.0, f < here ? (f - before) / (here - before) : (next - f) / (next - here));
}

// The weight of a block's bin at a knot.
double tent(double knot, Index bin) {
  const double distance = std::abs(knot * kBlock - bin);
  return std::max(0.0, 1 - std::min(distance, kBlock - distance));
}

Matrix averaging(const Matrix& hats) {
  Matrix result = hats;
  for (Index k = 0; k < hats.rows(); ++k) {
    const float total = std::accumulate(hats[k], hats[k + 1], 0.0f);
    for (Index i = 0; i < hats.columns(); ++i) result[k][i] /= total;
  }
  return result;
}

Matrix whitening(Index side, float leak) {
  const Matrix rough = roughness_of(side);
  return rough.with(rough, [=](float r, float) { return 1 / ((r + leak) * (r + leak)); });
}

struct Tables {
  Matrix down{kKnotRows, kTile, [](Index k, Index i) { return hat(k, double(i) / kTile); }};
  Matrix across{kKnotColumns, kTile / 2 + 1,
                [](Index k, Index i) { return hat(k, double(i) / kTile); }};
  Matrix spread_down = down.transposed();
  Matrix pool_down = averaging(down), pool_across = averaging(across).transposed();
  Matrix block_down{kKnotRows, kBlock, [](Index k, Index i) { return tent(row_knot(k), i); }};
  Matrix block_across{kBlock / 2 + 1, kKnotColumns,
                      [](Index i, Index k) { return tent(kKnots[k], i); }};
  Matrix block_roughness = roughness_of(kBlock);
  Matrix block_whitening = whitening(kBlock, 0.15f), tile_whitening = whitening(kTile, 0.0035f);
  Matrix roughness{kKnotRows, kKnotColumns,
                   [](Index r, Index i) { return lq::roughness(row_knot(r), kKnots[i]); }};
  Matrix log_roughness =
      applied(Function::log, roughness.with(roughness, [](float r, float) { return r + 0.003f; }));
};

const Tables& tables() {
  static const Tables made;
  return made;
}

Matrix pooled(const Matrix& spectrum) {
  return tables().pool_down * spectrum * tables().pool_across;
}
Matrix spread(const Matrix& cells) { return tables().spread_down * (cells * tables().across); }
Matrix logs(Matrix m) { return applied(Function::log, std::move(m)); }
const std::multiplies<float> times;
const std::minus<float> minus;
const std::divides<float> over;

std::vector<float> window(Index length) {
  std::vector<float> values(length);
  for (Index i = 0; i < length; ++i)
    values[i] = float(std::pow(std::sin(kPi * (i + 0.5) / length), 2));
  const float norm =
      std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0f));
  for (float& value : values) value /= norm;
  return values;
}

// Reads pieces, and finds the periodograms of their Laplacians.
class Periodograms {
 public:
  Periodograms(const Pieces& pieces, Index side)
      : pieces_(pieces), side_(side), down_(window(pieces.height)), across_(window(pieces.width)) {}

  struct Buffers {
    Buffers(Carver& carver, const Periodograms& of)
        : piece(carver.planes<float>(of.pieces_.frame.channels, of.pieces_.height + 2,
                                     of.pieces_.width + 2)),
          windowed{carver.take<float>(of.side_ * of.side_), 1, of.side_, of.side_, 0, of.side_},
          spectrum(carver.take<float>(of.side_ * (of.side_ + 2))) {}
    View<float> piece, windowed;
    float* spectrum;
  };

  void read(Index i, const Buffers& buffers) const {
    const std::int64_t* at = pieces_.corners + 3 * i;
    kernels<float>().read_pixels(pieces_.frame.from(at[0], at[1], at[2]), buffers.piece);
  }

  void find(Index channel, const Buffers& buffers, const Matrix& whitening,
            float* __restrict power) const {
    if (pieces_.height < side_ || pieces_.width < side_)
      std::fill_n(buffers.windowed.data, side_ * side_, 0.0f);
    active_level().curvature(buffers.piece.channel(channel), down_.data(), across_.data(),
                             buffers.windowed);
    pieces_.transform(buffers.windowed.data, buffers.spectrum);
    const float *z = buffers.spectrum, *weights = whitening[0];
    for (Index i = 0, count = whitening.size(); i < count; ++i) {
      power[i] = (z[2 * i] * z[2 * i] + z[2 * i + 1] * z[2 * i + 1]) * weights[i];
    }
  }

 private:
  const Pieces& pieces_;
  const Index side_;
  const std::vector<float> down_, across_;
};

float variance_within(Input<float> block) {
  float sums[kBlock] = {}, squares[kBlock] = {};
  const float level = block.row(0, kBlock / 2)[kBlock / 2];
  for (Index r = 1; r <= kBlock; ++r) {
    for (Index i = 0; i < kBlock; ++i) {
      const float value = block.row(0, r)[i + 1] - level;
      sums[i] += value, squares[i] += value * value;
    }
  }
  const float mean = std::accumulate(sums, sums + kBlock, 0.0f) / (kBlock * kBlock);
  return std::max(
      std::accumulate(squares, squares + kBlock, 0.0f) / (kBlock * kBlock) - mean * mean, 0.0f);
}

// The squares of a block's diagonal differences.
void find_twists(Input<float> block, float* __restrict squares) {
  for (Index r = 1; r <= kBlock; r += 2, squares += kBlock / 2) {
    const float *a = block.row(0, r) + 1, *b = block.row(0, r + 1) + 1;
    for (Index i = 0; i < kBlock / 2; ++i) {
      const float twist = (a[2 * i] - a[2 * i + 1] - b[2 * i] + b[2 * i + 1]) / 2;
      squares[i] = twist * twist;
    }
  }
}

std::array<double, 2> twist_levels(const Matrix& squares, float unit, float floor) {
  constexpr Index kGroup = 8;  // so many roots' product fits float32, and takes one logarithm
  floor = std::max(floor, 1e-6f);
  Matrix products(squares.size() / (kGroup * kGroup), kGroup);
  float sums[kGroup] = {};
  const float* from = squares[0];
  for (Index r = 0; r < products.rows(); ++r) {
    float* __restrict product = products[r];
    std::fill_n(product, kGroup, 1.0f);
    for (Index k = 0; k < kGroup; ++k, from += kGroup) {
      for (Index i = 0; i < kGroup; ++i) {
        const float root = 1 / std::sqrt(std::sqrt(from[i] * unit + floor));
        sums[i] += root, product[i] *= root;
      }
    }
  }
  products = logs(std::move(products));
  return {-2 * std::accumulate(products[0], products[products.rows()], 0.0) / squares.size(),
          -2 * std::log(std::accumulate(sums, sums + kGroup, 0.0) / squares.size())};
}

// One channel's periodograms, a row for each piece.
struct Samples {
  Matrix blocks, tiles, twists;
  std::vector<float> variances, activities;
};

struct BlockLevels {
  Matrix groups[3];  // flat, middling and busy
  float white, dead, unevenness;
};

BlockLevels block_levels(const Samples& samples, float unit, float floor) {
  const Index count = samples.blocks.rows();
  std::vector<std::pair<float, Index>> order(count);
  double mean = 0, root = 0;
  Index dead = 0;
  for (Index i = 0; i < count; ++i) {
    const float activity = samples.activities[i] * unit;
    order[i] = {activity, i};
    mean += activity / count, root += std::sqrt(activity) / count, dead += activity < 1e-8f;
  }
  std::sort(order.begin(), order.end());
  dead = std::min(dead, count - 1);
  const Index live = count - dead, cuts[] = {0, live / 5, 3 * live / 5, live};
  BlockLevels levels{
      {}, 0, float(dead) / count, float(std::log(mean + 1e-8) - 2 * std::log(root + 1e-4))};
  for (int group = 0; group < 3; ++group) {
    const Index end = std::max(cuts[group + 1], cuts[group] + 1);
    float sums[kBins] = {};
    for (Index i = cuts[group]; i < end; ++i) {
      const float* power = samples.blocks[order[dead + i].second];
      for (Index k = 0; k < kBins; ++k) sums[k] += power[k];
    }
    Matrix level(kBlock, kBlock / 2 + 1);
    for (Index k = 0; k < kBins; ++k)
      level[0][k] = std::max(sums[k] * unit / (end - cuts[group]) + 1e-6f, floor);
    level = logs(level);
    if (group == 1) {
      int fine = 0;
      for (Index k = 0; k < kBins; ++k) {
        if (tables().block_roughness[0][k] > 3.5f) levels.white += level[0][k], ++fine;
      }
      levels.white /= 2 * fine;
    }
    levels.groups[group] = tables().block_down * level * tables().block_across;
  }
  return levels;
}

Matrix features_of(const Samples& samples, const BlurCells& blur, double contrast, double scarcity,
                   double weakness, Floor least_noise) {
  const float unit = float(1 / (contrast * contrast));
  const float floor = float(
      std::pow(std::min(std::max(least_noise.relative, least_noise.absolute / contrast), 1e3), 2));
  const BlockLevels levels = block_levels(samples, unit, floor);
  Matrix power(kTile, kTile / 2 + 1);
  const float share = unit / samples.tiles.rows();
  for (Index t = 0; t < samples.tiles.rows(); ++t) {
    const float *from = samples.tiles[t], least = t ? 0 : 1e-6f;
    float* __restrict to = power[0];
    for (Index i = 0, count = power.size(); i < count; ++i) to[i] += from[i] * share + least;
  }
  power = power.with(power, [=](float p, float) { return std::max(p, floor); });
  const Matrix log_power = logs(power), mean = logs(pooled(power)), typical = pooled(log_power);
  const Matrix ripple = log_power.with(spread(typical), minus);
  const Matrix cells[] = {
      mean,
      typical,
      logs(pooled(power.with(blur.dips, times)).with(blur.pooled_dips, over)),
      pooled(ripple.with(blur.ripple, times))
          .with(blur.depth, [](float a, float b) { return a / (b * b); }),
      pooled(ripple.with(ripple, times)).with(mean, [](float a, float) { return std::sqrt(a); }),
      mean.with(tables().log_roughness, std::plus<float>())
          .with(blur.mean, [](float a, float b) { return std::clamp(a - b, -7.0f, 6.0f); }),
      levels.groups[0],
      levels.groups[1],
      levels.groups[2],
      blur.mean,
      blur.typical,
      blur.least,
      blur.depth,
      tables().log_roughness};
  const auto twists = twist_levels(samples.twists, unit, floor);
  const double whole[] = {blur.log_energy,
                          blur.log_variance,
                          levels.dead,
                          levels.unevenness,
                          scarcity,
                          std::max(weakness, 0.0),
                          double(weakness >= 0),
                          twists[0] - levels.white,
                          twists[1] - levels.white,
                          levels.white};
  constexpr Index kVarying = sizeof cells / sizeof *cells;
  static_assert(kVarying + sizeof whole / sizeof *whole == kFeatures);
  return Matrix(kFeatures, kCells, [&](Index k, Index i) {
    return k < kVarying ? cells[k][0][i] : float(whole[k - kVarying]);
  });
}

}  // namespace

const Matrix& cell_roughness() { return tables().roughness; }

BlurCells::BlurCells(const Matrix& gain, double energy, double variance)
    : log_energy(energy), log_variance(variance) {
  const Matrix plain = pooled(gain), log_gain = logs(gain);
  mean = logs(plain), typical = pooled(log_gain);
  dips = gain.with(spread(plain), [](float g, float near) {
    return 1 / ((g + 0.05f * near) * (g + 0.05f * near));
  });
  pooled_dips = pooled(dips);
  ripple = log_gain.with(spread(typical), minus);
  least = logs(pooled(gain.with(dips, times)).with(pooled_dips, over));
  depth = pooled(ripple.with(ripple, times)).with(mean, [](float a, float) {
    return std::sqrt(a + 0.05f);
  });
}

std::vector<Measurement> measure(const Pieces& blocks, const Pieces& tiles, const BlurCells& blur,
                                 double scarcity, Team& team, Floor floor) {
  const Index channels = blocks.frame.channels;
  const Tables& fixed = tables();
  std::vector<Samples> samples(channels);
  for (Samples& each : samples) {
    each.blocks = Matrix(blocks.count, kBins),
    each.tiles = Matrix(tiles.count, fixed.tile_whitening.size());
    each.twists = Matrix(blocks.count, kBlock * kBlock / 4);
    each.variances.resize(blocks.count), each.activities.resize(blocks.count);
  }
  std::vector<Index> coarse;
  for (Index k = 0; k < kBins; ++k) {
    if (fixed.block_roughness[0][k] < 2.01f) coarse.push_back(k);
  }
  const Periodograms of_blocks(blocks, kBlock), of_tiles(tiles, kTile);
  const Index bytes = std::max(bytes_for<Periodograms::Buffers>(of_blocks),
                               bytes_for<Periodograms::Buffers>(of_tiles));
  team.each(tiles.count + (blocks.count + kBlocksPerTask - 1) / kBlocksPerTask, bytes,
            [&](Index task, void* scratch) {
              Carver carver(scratch);
              const Periodograms::Buffers buffers(carver,
                                                  task < tiles.count ? of_tiles : of_blocks);
              if (task < tiles.count) {
                of_tiles.read(task, buffers);
                for (Index c = 0; c < channels; ++c)
                  of_tiles.find(c, buffers, fixed.tile_whitening, samples[c].tiles[task]);
                return;
              }
              const Index first = (task - tiles.count) * kBlocksPerTask;
              for (Index i = first; i < std::min(blocks.count, first + kBlocksPerTask); ++i) {
                of_blocks.read(i, buffers);
                for (Index c = 0; c < channels; ++c) {
                  float* power = samples[c].blocks[i];
                  of_blocks.find(c, buffers, fixed.block_whitening, power);
                  float activity = 0;
                  for (const Index k : coarse) activity += power[k];
                  samples[c].activities[i] = activity / coarse.size();
                  samples[c].variances[i] = variance_within(buffers.piece.channel(c));
                  find_twists(buffers.piece.channel(c), samples[c].twists[i]);
                }
              }
            });
  std::vector<Measurement> found;
  for (const Samples& each : samples) {
    double contrast = std::sqrt(std::accumulate(each.variances.begin(), each.variances.end(), 0.0) /
                                blocks.count) +
                      kLeastContrast;
    if (!found.empty()) contrast = std::max(contrast, kLeastShare * found[0].contrast);
    const double weakness =
        found.empty() ? -1 : std::max(std::log(found[0].contrast / contrast), 0.0);
    found.push_back({features_of(each, blur, contrast, scarcity, weakness, floor), contrast});
  }
  return found;
}

}  // namespace lq
