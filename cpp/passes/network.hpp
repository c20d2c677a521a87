// From the survey's measurements to the loop's parameters; reference/_trained.py is the plain form.
#pragma once

#include <map>
#include <string>

#include "passes/spectra.hpp"

namespace lq {

// For one channel.
struct Advice {
  double noise;  // in the frame's units
  double ridge;  // the first solve's penalty over the gradients', at middling frequencies
  Matrix roots;  // at each cell, the square roots of m and of each solve's P N
  Matrix gates;  // for each stage: the filters' scales, in the frame's units, then the biases
  // Powers, in the frame's units: the error that a linear solve leaves, and what it passes of the
  // detail that a grid of half the size cannot hold.
  double error = 0, fine_detail = 0;
};

class Network {
 public:
  // Throws std::invalid_argument if the matrices do not fit together. `floor` scales the least
  // penalties.
  Network(const std::map<std::string, Matrix>& weights, Index stages, float floor = 1);

  // A `noise` of 0 or more moves the channels' RMS level. None is left below `least` contrasts.
  std::vector<Advice> advise(const std::vector<Measurement>&, double noise, double least) const;

  const Index stages, features;  // any beyond a Measurement's own follow them

 private:
  struct Layer {
    explicit Layer(const Matrix& with_bias, bool for_cells);
    Matrix operator()(const Matrix& in) const;
    Matrix weights, bias;
    bool for_cells;  // a column of `in` is a cell; otherwise `in` is one row
  };
  struct Outputs {
    Matrix cells, levels, gates;
  };

  Advice advice(const Measurement&, const Outputs&, double sigma, double white) const;

  float floor_;
  Layer first_, second_, whole_, joined_, context_, cells_, levels_, gates_;
  Matrix third_, rings_;
  std::vector<Matrix> bands_;
};

}  // namespace lq
