// How the variance of the noise grows with the level.
#pragma once

#include <vector>

#include "kernels/view.hpp"

namespace lq {

using Values = std::vector<double>;

double median_of(Values);

// Values that are sorted by their local level, in bins that narrow towards the brightest.
class Bins {
 public:
  explicit Bins(Index count);

  Index size() const { return Index(ends_.size()) - 1; }
  Index count(Index bin) const { return ends_[bin + 1] - ends_[bin]; }

  template <class Term>
  double mean(Index bin, const std::vector<float>& values, Term term) const {
    double total = 0;
    for (Index i = ends_[bin]; i < ends_[bin + 1]; ++i) total += term(values[i]);
    return total / count(bin);
  }

  // A median would be 0 for sparse counts, and a plain mean follows hot pixels.
  Values variances(const std::vector<float>& rough) const;

 private:
  std::vector<Index> ends_;
};

struct NoiseLaw {
  double base, gain;  // the variance at level 0, and its slope
  double certainty;   // that slope over its standard error

  NoiseLaw(const Values& levels, const Values& variances, const Bins&);

  // Whether it holds well above the ground too. Clipping the ground quietens only that.
  bool rises(const Values& levels, const Values& variances) const;
};

}  // namespace lq
