#include "passes/noise_law.hpp"

#include <algorithm>
#include <cmath>

namespace lq {

namespace {

constexpr double kQuantiles[] = {0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.85, 0.92, 0.96, 0.985, 0.996, 1};
constexpr Index kLeastBin = 24;
constexpr double kValuesPerSample = 8;  // neighbouring values of a filter are far from independent

double square(double value) { return value * value; }

}  // namespace

double median_of(Values values) {
  std::sort(values.begin(), values.end());
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

Bins::Bins(Index count) {
  for (std::size_t i = 1; i < std::size(kQuantiles); ++i) {
    const Index first = Index(kQuantiles[i - 1] * count), end = Index(kQuantiles[i] * count);
    if (end - first >= std::min(kLeastBin, count / 8)) ends_.push_back(ends_.empty() ? 0 : first);
  }
  ends_.push_back(count);
}

Values Bins::variances(const std::vector<float>& rough) const {
  Values all;
  for (Index bin = 0; bin < size(); ++bin) {
    double variance = HUGE_VAL;
    for (int round = 0; round < 3; ++round) {
      const float most = float(12 * variance);
      variance = mean(bin, rough, [=](float value) { return std::min(value * value, most); });
    }
    all.push_back(variance + 1e-13);
  }
  return all;
}

NoiseLaw::NoiseLaw(const Values& levels, const Values& variances, const Bins& bins) {
  const double least = *std::min_element(variances.begin(), variances.end());
  Values model = variances, weights(bins.size());
  const auto sum = [&](auto term) {
    double total = 0;
    for (Index i = 0; i < bins.size(); ++i) total += weights[i] * term(i);
    return total;
  };
  for (int round = 0; round < 3; ++round) {
    for (Index i = 0; i < bins.size(); ++i) {
      // No bin is known better than 2%, whatever its size: the law is never exact.
      const double error = std::sqrt(2 * kValuesPerSample / bins.count(i) + square(0.02));
      const double misfit = std::log(variances[i] / model[i]) / (3 * error + 0.2);
      weights[i] = 1 / square(error * model[i] * (1 + square(misfit)));
    }
    const double total = sum([](Index) { return 1; });
    const double middle = sum([&](Index i) { return levels[i]; }) / total;
    const double spread = sum([&](Index i) { return square(levels[i] - middle); }) + 1e-30;
    gain = std::max(sum([&](Index i) { return (levels[i] - middle) * variances[i]; }) / spread, 0.);
    base = std::max(sum([&](Index i) { return variances[i]; }) / total - gain * middle, least / 2);
    certainty = gain * std::sqrt(spread);
    for (Index i = 0; i < bins.size(); ++i) model[i] = std::max(base + gain * levels[i], base / 2);
  }
}

bool NoiseLaw::rises(const Values& levels, const Values& variances) const {
  std::vector<Index> clear;
  for (Index i = 0; i < Index(levels.size()); ++i) {
    if (levels[i] > 3 * std::sqrt(variances[i])) clear.push_back(i);
  }
  const Index count = clear.size(), lower = count / 2;
  if (count < 3) return true;
  double found = 0, expected = 0;
  for (Index k = 0; k < count; ++k) {
    const double share = k < lower ? -1.0 / lower : 1.0 / (count - lower);
    found += share * std::log(variances[clear[k]]);
    expected += share * std::log(base + gain * levels[clear[k]]);
  }
  return expected < 0.08 || found > 0.35 * expected;
}

}  // namespace lq
