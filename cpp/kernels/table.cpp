#include "kernels/table.hpp"

namespace lq::LQ_LEVEL {

// Each kernel file fills in its own entries.
void install_bilateral(Level&);
void install_convert(Level&);
void install_counts(Level&);
void install_dense(Level&);
void install_extrapolate(Level&);
void install_filters(Level&);
void install_gradient(Level&);
void install_halving(Level&);
void install_matching(Level&);
void install_patches(Level&);
void install_pointwise(Level&);
void install_radix(Level&);
void install_shrink(Level&);
void install_spectral(Level&);
void install_spikes(Level&);
void install_trained(Level&);
void install_transpose(Level&);

void install(Level& level) {
  install_bilateral(level);
  install_convert(level);
  install_counts(level);
  install_dense(level);
  install_extrapolate(level);
  install_filters(level);
  install_gradient(level);
  install_halving(level);
  install_matching(level);
  install_patches(level);
  install_pointwise(level);
  install_radix(level);
  install_shrink(level);
  install_spectral(level);
  install_spikes(level);
  install_trained(level);
  install_transpose(level);
}

}  // namespace lq::LQ_LEVEL
