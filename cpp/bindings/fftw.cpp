// Takes the FFTW plan out of a pyFFTW object, so that it can run without the GIL.
#include <mutex>

#include "bindings/objects.hpp"
#include "simd/system.hpp"

namespace lq::bindings {

namespace {

// pyFFTW's interface for Cython, as pyfftw.pxd declares it: `fftw_exe`, and the C methods of
// `FFTW`. _fourier/interface.py checks that it still does.
struct Executable {
  void (*execute)(void*, void*, void*);
  void *plan, *in, *out;
};

struct Methods {
  void *update_arrays, *update_arrays_unchecked, *execute;
  Executable (*get_fftw_exe)(PyObject*);
};

Index span_of(Array array) {
  Index bytes = array.itemsize();
  for (Index axis = 0; axis < array.ndim(); ++axis)
    bytes += (array.shape(axis) - 1) * array.strides(axis);
  return bytes;
}

std::mutex own_buffers;

}  // namespace

FftwPlan::FftwPlan(py::object plan, bool is_known)
    : plan_(plan), transform_{execute_in_python, this} {
  const py::object type = py::module_::import("pyfftw").attr("FFTW");
  require(py::type::of(plan).is(type), "a plan must be a pyfftw.FFTW");
  py::array in = plan.attr("input_array"), out = plan.attr("output_array");
  in_ = in.mutable_data(), out_ = out.mutable_data();
  in_bytes_ = span_of(in), out_bytes_ = span_of(out);
  real_size_ = in.itemsize() / (in.dtype().kind() == 'c' ? 2 : 1);
  if (is_known && py::hasattr(type, "__pyx_vtable__")) {
    const auto* methods = type.attr("__pyx_vtable__").cast<py::capsule>().get_pointer<Methods>();
    const Executable found = methods->get_fftw_exe(plan.ptr());
    if (found.in == in_ && found.out == out_) transform_ = {found.execute, found.plan};
  }
  Turn::is_needed_by_tasks |= needs_gil();
}

// The slow way: through the plan's own buffers, one thread at a time.
void FftwPlan::execute_in_python(void* pointer, void* in, void* out) {
  [[maybe_unused]] static const bool registered =
      on_fork(nullptr, [] { new (&own_buffers) std::mutex; });
  const auto* self = static_cast<FftwPlan*>(pointer);
  const std::lock_guard lock(own_buffers);
  std::memcpy(self->in_, in, self->in_bytes_);
  {
    py::gil_scoped_acquire gil;
    self->plan_.attr("execute")();
  }
  std::memcpy(out, self->out_, self->out_bytes_);
}

void FftwPlan::run(Array in, py::array out) const {
  const auto fits = [](Array array, Index bytes) {
    return (array.flags() & py::array::c_style) && array.nbytes() == bytes &&
           reinterpret_cast<std::uintptr_t>(array.data()) % 64 == 0;
  };
  require(fits(in, in_bytes_) && fits(out, out_bytes_) && in.data() != out.data() && in.writeable(),
          "a plan does not fit");
  void *from = const_cast<void*>(in.data()), *to = out.mutable_data();
  bindings::run(1, [&](Team&) { transform_(from, to); });
}

void bind_fftw(py::module_& module) {
  py::class_<FftwPlan>(module, "FftwPlan")
      .def(py::init<py::object, bool>())
      .def("run", &FftwPlan::run)
      .def_property_readonly("needs_gil", &FftwPlan::needs_gil);
}

}  // namespace lq::bindings
