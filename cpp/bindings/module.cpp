#include "bindings/arrays.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace lq;
  module.doc() = "The SIMD kernels of lqdeconv. Private: see _core.pyi.";
  module.def("has_openmp", has_openmp);
  module.def("select_level", select_level);
  module.def("active_level", [] { return active_level().name; });
  module.def("available_levels", [] {
    std::vector<std::string> names;
    for (const Level& level : available_levels()) names.emplace_back(level.name);
    return names;
  });
  bindings::bind_fourier(module);
  bindings::bind_patches(module);
  bindings::bind_pixels(module);
  bindings::bind_priors(module);
}
