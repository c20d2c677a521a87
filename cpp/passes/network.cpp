#include "passes/network.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace lq {

namespace {

// In contrasts. Beyond these, float32 would overflow.
constexpr double kLeastNoise = 1e-4, kMostNoise = 1e3;
constexpr double kUsualNoise = 0.1;

// The bounds on what the network may say; reference/_trained.py gives their reasons.
constexpr float kFirstFloor = 0.04f, kLastFloor = 0.5f, kDeep = -1.2f;
constexpr double kLogsBelowWhite = 0.7, kLogsAboveMiddle = 1.5;
// A noise level that is given too high is followed only by this power of the excess.
constexpr double kHeed = 0.4;
// The share of the detail at each knot that is lost at half the size. The stages draw an edge's
// finer frequencies from its middling ones, so those count too, above all in a strong channel.
constexpr double kLost[kKnotColumns] = {0, 0, 0, 0, 0.025, 0.3, 1, 1, 1}, kMoreIfStrong = 0.2,
                 kStrong = 1.1;
constexpr double kNoiseSlack = 1.2;  // the flattest blocks are those where the noise is low too

// Logs of two plain levels of the noise: about the least power, and that at middling frequencies.
std::pair<double, double> plain_levels(const Matrix& features) {
  const float* rough = cell_roughness()[0];
  std::vector<float> least;
  double middle = 0, count = 0;
  for (Index i = 0; i < kCells; ++i) {
    const float typical = features[kTypical][i] + 0.5f;
    if (rough[i] > 1) {
      const float depth = features[kFirstGain + 2][i] - features[kFirstGain][i];
      const float signal = depth < kDeep ? std::exp(features[kMean][i] + depth) : 0;
      const float in_dips = std::log(std::max(std::exp(features[kInDips][i]) - signal, 1e-7f));
      least.push_back(std::min({typical, in_dips, features[kFlat][i]}));
    }
    if (rough[i] > 0.5f && rough[i] < 4)
      middle += std::min(typical, features[kMiddling][i]), ++count;
  }
  const auto white = least.begin() + least.size() / 10;
  std::nth_element(least.begin(), white, least.end());
  return {*white / 2, middle / count / 2};
}

void find_powers(const Measurement& channel, const float* doubt, const float* penalty,
                 Advice& advice) {
  const auto width = [](Index k) {
    return kKnots[std::min(k + 1, kKnotColumns - 1)] - kKnots[std::max<Index>(k - 1, 0)];
  };
  const Matrix powers = applied(Function::exp, channel.features);
  const double unit = channel.contrast * channel.contrast,
               white = advice.noise * advice.noise / unit;
  for (Index i = 0; i < kCells; ++i) {
    const Index row = std::min(i / kKnotColumns, kKnotRows - i / kKnotColumns),
                column = i % kKnotColumns;
    const double area = width(row) * width(column) / (row % (kKnotColumns - 1) ? 2 : 1);
    const double gain = powers[kFirstGain][i], total = gain + doubt[i] + penalty[i] + 1e-20;
    const double noise = powers[kFlat][i];
    advice.error += unit * area * std::min(noise, white) / total;
    const Index knot = std::max(row, column);
    const double lost =
        kLost[knot] + (knot == 4 && channel.features[kWeakness][0] < kStrong) * kMoreIfStrong;
    const double signal = std::max(powers[kMean][i] - kNoiseSlack * noise, 0.0);
    advice.fine_detail +=
        unit * area * lost * signal * (gain + doubt[i] * doubt[i]) / (total * total);
  }
}

Matrix silu(Matrix m) { return applied(Function::silu, std::move(m)); }

Matrix plus_to_rows(Matrix m, const Matrix& values) {
  for (Index r = 0; r < m.rows(); ++r) {
    const float value = values[0][r];
    std::for_each(m[r], m[r + 1], [=](float& entry) { entry += value; });
  }
  return m;
}

}  // namespace

Network::Layer::Layer(const Matrix& m, bool cells)
    : weights(m.rows(), m.columns() - 1, [&](Index r, Index i) { return m[r][i]; }),
      bias(1, m.rows(), [&](Index, Index r) { return m[r][m.columns() - 1]; }),
      for_cells(cells) {
  if (!cells) weights = weights.transposed();
}

Matrix Network::Layer::operator()(const Matrix& in) const {
  return for_cells ? plus_to_rows(weights * in, bias)
                   : (in * weights).with(bias, std::plus<float>());
}

Network::Network(const std::map<std::string, Matrix>& w, Index count, float floor)
    : stages(count),
      features(w.at("first").columns() - 1),
      floor_(floor),
      first_(w.at("first"), true),
      second_(w.at("second"), true),
      whole_(w.at("whole"), false),
      joined_(w.at("joined"), false),
      context_(w.at("context"), false),
      cells_(w.at("cells"), true),
      levels_(w.at("levels"), false),
      gates_(w.at("gates"), false),
      third_(w.at("third")),
      rings_(w.at("rings").transposed()) {
  const auto has = [&](const char* name, Index rows, Index columns) {
    return w.at(name).rows() == rows && w.at(name).columns() == columns;
  };
  const Index width = third_.rows(), rings = rings_.columns(), all = w.at("gates").rows();
  const Matrix& bands = w.at("bands");
  const Index filters = bands.rows() / std::max<Index>(stages, 1);
  if (!(stages > 0 && features >= kFeatures && has("first", width, features + 1) &&
        has("second", width, width + 1) && has("rings", rings, kCells) &&
        has("whole", width, rings * width + 1) && has("joined", width, 2 * width + 1) &&
        has("context", width, width + 1) && has("third", width, width) &&
        has("cells", 3 + stages, width + 1) && has("levels", 3 + 2 * stages, width + 1) &&
        has("bands", stages * filters, kCells) && has("gates", all, width + 1) &&
        all % stages == 0 && all >= 3 * stages * filters)) {
    throw std::invalid_argument("the survey's weights do not fit together");
  }
  for (Index s = 0; s < stages; ++s) {
    bands_.emplace_back(kCells, filters,
                        [&](Index cell, Index k) { return bands[s * filters + k][cell]; });
  }
}

std::vector<Advice> Network::advise(const std::vector<Measurement>& channels, double noise,
                                    double least) const {
  std::vector<Outputs> outputs;
  std::vector<double> sigmas, whites;
  Matrix lead;
  double power = 0;
  for (const Measurement& channel : channels) {
    const Matrix each = silu(second_(silu(first_(channel.features)))), rings = each * rings_;
    const Index width = each.rows();
    Matrix whole = silu(whole_(
        Matrix(1, rings.size(), [&](Index, Index i) { return rings[i % width][i / width]; })));
    if (outputs.empty()) lead = whole;
    const Matrix both(1, 2 * width,
                      [&](Index, Index i) { return i < width ? whole[0][i] : lead[0][i - width]; });
    whole = whole.with(silu(joined_(both)), std::plus<float>());
    outputs.push_back({cells_(silu(plus_to_rows(third_ * each, context_(whole)))), levels_(whole),
                       gates_(whole)});
    const auto [white, middle] = plain_levels(channel.features);
    const double said = channel.features[kFeatures - 1][0] + outputs.back().levels[0][0];
    const double sigma =
        std::exp(std::min(std::max(said, white - kLogsBelowWhite), middle + kLogsAboveMiddle));
    whites.push_back(std::exp(white));
    sigmas.push_back(std::clamp(sigma, kLeastNoise, kMostNoise));
    power += std::pow(sigmas.back() * channel.contrast, 2) / channels.size();
  }
  std::vector<Advice> result;
  const double asked = noise < 0 ? 1 : noise / std::sqrt(power);
  const double louder = std::min(asked, std::pow(asked, kHeed));
  for (std::size_t c = 0; c < channels.size(); ++c) {
    const double sigma = std::clamp(std::max(sigmas[c] * louder, least), kLeastNoise, kMostNoise);
    result.push_back(advice(channels[c], outputs[c], sigma,
                            std::min(std::max(whites[c] * louder, least), kMostNoise)));
  }
  return result;
}

Advice Network::advice(const Measurement& channel, const Outputs& found, double sigma,
                       double white) const {
  // On input unlike any that it was trained on, the network's outputs must still be finite.
  const auto exps = [](const Matrix& m, auto limits) {
    return applied(Function::exp, Matrix(m.rows(), m.columns(), [&](Index r, Index i) {
                     return std::clamp(m[r][i], limits(r).first, limits(r).second);
                   }));
  };
  const auto wide = [](Index) { return std::pair(-20.0f, 12.0f); };
  const Matrix cells = exps(found.cells, [](Index r) {
    return r == 0   ? std::pair(-7.0f, 9.0f)
           : r == 1 ? std::pair(-22.0f, 3.0f)
                    : std::pair(-10.0f, 10.0f);
  });
  const Matrix levels = exps(found.levels, wide), factors = exps(found.gates, wide);
  const Matrix gains = applied(Function::exp, Matrix(kGains, kCells, [&](Index k, Index i) {
                                 return channel.features[kFirstGain + k][i];
                               }));
  const float *shape = cells[0], *doubt = cells[1], *rough = cell_roughness()[0];
  const Index filters = bands_[0].columns(), per_stage = found.gates.columns() / stages;
  Advice advice{sigma * channel.contrast, 0, Matrix(2 + stages, kCells),
                Matrix(stages, per_stage - filters)};
  std::copy_n(doubt, kCells, advice.roots[0]);
  for (Index s = 0; s <= stages; ++s) {
    const float strength = float(std::pow(sigma / kUsualNoise, s ? 1.4 : 1.8));
    const float flat = s ? levels[0][1 + s] : 0, steep = levels[0][2 + stages + s];
    const float floor = floor_ * float(white * white) * kFirstFloor *
                        std::pow(kLastFloor / kFirstFloor, float(s) / stages);
    float* penalty = advice.roots[1 + s];
    for (Index i = 0; i < kCells; ++i) {
      const float said = shape[i] * strength * cells[2 + s][i] * (flat + steep * rough[i]);
      penalty[i] = std::clamp(said + floor * rough[i], s ? 1e-12f : 0, 1e12f);
    }
    if (s == stages) break;
    Matrix errors(2, kCells);
    const float of_noise = float(sigma * sigma / kGains),
                of_miss = float(std::pow(sigma / kUsualNoise, 0.6) / kGains);
    for (Index k = 0; k < kGains; ++k) {
      for (Index i = 0; i < kCells; ++i) {
        const float inverse = 1 / (gains[k][i] + doubt[i] + penalty[i]),
                    missed = penalty[i] * inverse;
        errors[0][i] +=
            of_noise * shape[i] * (gains[k][i] + doubt[i] * doubt[i]) * inverse * inverse;
        errors[1][i] += of_miss * missed * missed / (rough[i] + 0.3f);
      }
    }
    errors = errors * bands_[s];
    const float* factor = factors[0] + s * per_stage;
    for (Index k = 0; k < filters; ++k) {
      const double error =
          double(factor[k]) * errors[0][k] + double(factor[filters + k]) * errors[1][k];
      advice.gates[s][k] = float(1 / (std::sqrt(error + 1e-10) * channel.contrast));
    }
    std::copy_n(found.gates[0] + s * per_stage + 2 * filters, per_stage - 2 * filters,
                advice.gates[s] + filters);
  }
  find_powers(channel, doubt, advice.roots[1], advice);
  int middling = 0;
  for (Index i = 0; i < kCells; ++i) {
    if (rough[i] > 0.05f && rough[i] < 2)
      advice.ridge += std::log((advice.roots[1][i] + doubt[i]) / rough[i]), ++middling;
  }
  advice.ridge = std::exp(advice.ridge / middling);
  for (Index s = 0; s < advice.roots.rows(); ++s) {
    float* roots = advice.roots[s];
    for (Index i = 0; i < kCells; ++i) roots[i] = std::sqrt(roots[i]);
    // On the first and last columns, a row and its mirror image are the same frequency.
    for (Index r = 1; r < kKnotRows / 2; ++r) {
      for (const Index i : {Index(0), kKnotColumns - 1}) {
        float &up = roots[r * kKnotColumns + i], &down = roots[(kKnotRows - r) * kKnotColumns + i];
        up = down = (up + down) / 2;
      }
    }
  }
  return advice;
}

}  // namespace lq
