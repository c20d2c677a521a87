// Moves the survey's samples to where a frame's detail is, if most of the frame has none.
#pragma once

#include "passes/frame.hpp"

namespace lq {

// A density over the frame, constant in each cell. Planes follow one another as rows of cells.
class Detail {
 public:
  explicit Detail(const Frame&);

  bool is_even() const { return masses_.empty(); }

  // Takes the z, y and x of a piece's corner from an even spread to one of this density.
  void move(std::int64_t* corner, Index height, Index width) const;

 private:
  const Frame frame_;
  Index down_, across_;         // cells of a plane
  std::vector<double> masses_;  // summed along each row of cells
  std::vector<double> rows_;    // the rows' totals, summed
};

}  // namespace lq
