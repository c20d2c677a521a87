// The survey's network against its layers and formulas in float64, on random weights.
#include "harness.hpp"
#include "passes/network.hpp"

namespace lq::test {

namespace {

using Values = std::vector<double>;
using Weights = std::map<std::string, Matrix>;
constexpr Index kWidth = 9, kRings = 3, kStages = 2, kFilters = 5, kBiases = 7;
constexpr Index kPerStage = 2 * kFilters + kBiases;

Matrix drawn(unsigned seed, Index rows, Index columns, double low, double high) {
  const Formula values = random_values(seed, low, high);
  return Matrix(rows, columns, [&](Index r, Index i) { return values(0, r, i); });
}

Weights random_weights() {
  Weights w{{"rings", drawn(1, kRings, kCells, 0, 0.02)},
            {"bands", drawn(2, kStages * kFilters, kCells, 0, 0.02)}};
  const auto add = [&](const char* name, Index rows, Index columns) {
    w[name] = drawn(1 + w.size(), rows, columns, -0.5, 0.5);
  };
  add("first", kWidth, kFeatures + 1), add("whole", kWidth, kRings * kWidth + 1);
  add("second", kWidth, kWidth + 1), add("context", kWidth, kWidth + 1);
  add("third", kWidth, kWidth), add("joined", kWidth, 2 * kWidth + 1);
  add("cells", 3 + kStages, kWidth + 1), add("levels", 3 + 2 * kStages, kWidth + 1);
  add("gates", kStages * kPerStage, kWidth + 1);
  return w;
}

// A column more than there are inputs is the bias.
Values layer(const Matrix& m, Values in, Values out = {}) {
  in.push_back(1), out.resize(m.rows());
  for (Index r = 0; r < m.rows(); ++r) {
    for (Index i = 0; i < m.columns(); ++i) out[r] += m[r][i] * in[i];
  }
  return out;
}

Values silu(Values values) {
  for (double& v : values) v /= 1 + std::exp(-v);
  return values;
}

struct Outputs {
  std::vector<Values> cells;
  Values levels, gates;
};

// `lead` is empty for the first channel, which sets it.
Outputs outputs_of(const Weights& w, const Matrix& features, Values& lead) {
  Outputs found;
  Values rings(kRings * kWidth);
  const Matrix by_cell = features.transposed();
  for (Index i = 0; i < kCells; ++i) {
    found.cells.push_back(silu(
        layer(w.at("second"), silu(layer(w.at("first"), Values(by_cell[i], by_cell[i + 1]))))));
    for (Index k = 0; k < kRings * kWidth; ++k)
      rings[k] += w.at("rings")[k / kWidth][i] * found.cells[i][k % kWidth];
  }
  Values whole = silu(layer(w.at("whole"), rings)), both = whole;
  if (lead.empty()) lead = whole;
  both.insert(both.end(), lead.begin(), lead.end());
  const Values joined = silu(layer(w.at("joined"), both));
  for (Index k = 0; k < kWidth; ++k) whole[k] += joined[k];
  const Values context = layer(w.at("context"), whole);
  for (Values& cell : found.cells)
    cell = layer(w.at("cells"), silu(layer(w.at("third"), cell, context)));
  found.levels = layer(w.at("levels"), whole), found.gates = layer(w.at("gates"), whole);
  return found;
}

void check_advice(const Advice& advice, const Weights& w, const Measurement& channel,
                  const Outputs& o) {
  const auto near = [](double value) { return doctest::Approx(value).epsilon(1e-4).scale(1e-2); };
  const auto rough = [](Index i) {
    const Index r = i / kKnotColumns;
    return 4 - 2 * std::cos(2 * kPi * kKnots[std::min(r, kKnotRows - r)]) -
           2 * std::cos(2 * kPi * kKnots[i % kKnotColumns]);
  };
  const auto at = [&](Index feature, Index i) { return double(channel.features[feature][i]); };
  Values least;
  double middle = 0, count = 0;
  for (Index i = 0; i < kCells; ++i) {
    const double share = std::exp(at(11, i) - at(9, i));
    const double in_dips = std::exp(at(2, i)) - (share < 0.3012 ? share * std::exp(at(0, i)) : 0);
    if (rough(i) > 1)
      least.push_back(
          std::min({std::exp(at(1, i) + 0.5), std::exp(at(6, i)), std::max(in_dips, 1e-7)}));
    if (rough(i) > 0.5 && rough(i) < 4) middle += std::min(at(1, i) + 0.5, at(7, i)), ++count;
  }
  std::sort(least.begin(), least.end());
  const double white = least[least.size() / 10];
  const double sigma =
      std::clamp(std::exp(at(kFeatures - 1, 0) + o.levels[0]), std::sqrt(white) * std::exp(-0.7),
                 std::exp(middle / count / 2 + 1.5));
  CHECK(advice.noise == near(sigma * channel.contrast));
  const auto doubt = [&](Index i) { return std::exp(o.cells[i][1]); };
  const auto penalty = [&](Index s, Index i) {
    const double flat = s ? std::exp(o.levels[1 + s]) : 0,
                 steep = std::exp(o.levels[2 + kStages + s]);
    return std::exp(o.cells[i][0] + o.cells[i][2 + s]) * std::pow(10 * sigma, s ? 1.4 : 1.8) *
               (flat + steep * rough(i)) +
           0.04 * std::pow(12.5, double(s) / kStages) * white * rough(i);
  };
  const Planes<float> roots(1, 2 + kStages, kCells,
                            [&](Index, Index s, Index i) { return advice.roots[s][i]; });
  check_close(roots, [&](Index, Index s, Index i) {
    const auto root = [&](Index cell) { return std::sqrt(s ? penalty(s - 1, cell) : doubt(cell)); };
    const Index column = i % kKnotColumns, mirror = modulo(2 * column - i, kCells);
    return column % (kKnotColumns - 1) ? root(i) : (root(i) + root(mirror)) / 2;
  });
  double logs = 0, middling = 0;
  for (Index i = 0; i < kCells; ++i) {
    if (rough(i) > 0.05 && rough(i) < 2)
      logs += std::log((penalty(0, i) + doubt(i)) / rough(i)), ++middling;
  }
  CHECK(advice.ridge == near(std::exp(logs / middling)));
  for (Index s = 0; s < kStages; ++s) {
    const double* gates = &o.gates[s * kPerStage];
    for (Index k = 0; k < kFilters; ++k) {
      double error = 0;
      for (Index n = 0; n < kCells * kGains; ++n) {
        const Index i = n / kGains;
        const double gain = std::exp(channel.features[kFirstGain + n % kGains][i]), m = doubt(i),
                     p = penalty(s, i);
        const double noise = std::exp(gates[k] + o.cells[i][0]) * sigma * sigma * (gain + m * m);
        const double miss =
            std::exp(gates[kFilters + k]) * std::pow(10 * sigma, 0.6) * p * p / (rough(i) + 0.3);
        error += w.at("bands")[s * kFilters + k][i] * (noise + miss) / std::pow(gain + m + p, 2) /
                 kGains;
      }
      CHECK(advice.gates[s][k] == near(1 / std::sqrt(error) / channel.contrast));
    }
    for (Index k = 0; k < kBiases; ++k)
      CHECK(advice.gates[s][kFilters + k] == near(gates[2 * kFilters + k]));
  }
}

std::vector<Measurement> two_channels() {
  Matrix noisy = drawn(21, kFeatures, kCells, -3, 1);
  std::fill_n(noisy[kInDips], kCells, 2.0f);  // so that the floor is not 0
  return {{drawn(20, kFeatures, kCells, -3, 1), 0.2}, {noisy, 0.05}};
}

}  // namespace

TEST_CASE("the advice follows from the layers") {
  const Weights w = random_weights();
  const std::vector<Measurement> channels = two_channels();
  Values lead;
  for (Index c = 0; c < 2; ++c) {
    const Outputs outputs = outputs_of(w, channels[c].features, lead);
    on_every_level([&](const Level&) {
      check_advice(Network(w, kStages).advise(channels, -1, 0)[c], w, channels[c], outputs);
    });
  }
}

TEST_CASE("a lower given noise sets the channels' RMS level, but not below the least") {
  const Network network(random_weights(), kStages);
  const auto own = network.advise(two_channels(), -1, 0),
             given = network.advise(two_channels(), 0.003, 0);
  CHECK(std::hypot(given[0].noise, given[1].noise) / std::sqrt(2) == doctest::Approx(0.003));
  CHECK(given[0].noise / given[1].noise == doctest::Approx(own[0].noise / own[1].noise));
  CHECK(network.advise(two_channels(), 0, 0.5)[1].noise == doctest::Approx(0.5 * 0.05));
}

TEST_CASE("weights that do not fit together are refused") {
  for (const auto& [name, matrix] : random_weights()) {
    Weights w = random_weights();
    w[name] = Matrix(matrix.rows(), matrix.columns() + (name == "first" ? -1 : 1));
    CHECK_THROWS_AS(Network(w, kStages), std::invalid_argument);
  }
  for (Index stages : {0, 1, 3})
    CHECK_THROWS_AS(Network(random_weights(), stages), std::invalid_argument);
}

}  // namespace lq::test
