#include "bindings/arrays.hpp"

namespace {

// For work that is too small to share out: each thread calls the function, and takes the GIL for
// it.
void each(const pybind11::function& function, lq::Index count, int threads) {
  std::exception_ptr error;
  const auto body = [&](lq::Team& team) {
    team.each(count, 0, [&](lq::Index index, void*) {
      pybind11::gil_scoped_acquire gil;
      try {
        function(index);
      } catch (const std::exception&) {
        if (!error) error = std::current_exception();
        team.stop();
      }
    });
  };
  lq::bindings::run(threads, body, true);
  if (error) std::rethrow_exception(error);
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  using namespace lq;
  module.doc() = "The SIMD kernels of lqdeconv. Private: see _core.pyi.";
  module.def("has_openmp", has_openmp);
  module.def("openmp_threads", openmp_threads);
  module.def("distrust_idle_team", distrust_idle_team);
  module.def("select_level", select_level);
  module.def("active_level", [] { return active_level().name; });
  module.def("available_levels", [] {
    std::vector<std::string> names;
    for (const Level& level : available_levels()) names.emplace_back(level.name);
    return names;
  });
  module.def("each", each);
  bindings::bind_fftw(module);
  bindings::bind_fourier(module);
  bindings::bind_frames(module);
  bindings::bind_patches(module);
  bindings::bind_pointwise(module);
  bindings::bind_priors(module);
  bindings::bind_trained(module);
  bindings::bind_survey(module);
}
