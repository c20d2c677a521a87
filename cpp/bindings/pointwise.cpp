// Sources that work pixel by pixel, and sources that are made of others.
#include "bindings/objects.hpp"

namespace lq::bindings {

namespace {

template <class T>
Input<T> part(Input<T> whole, const Strip<std::remove_const_t<T>>& s) {
  return whole.strip(s.first, s.out.rows);
}

AnySource stored(Array planes) {
  return source_like(planes, [&](auto precision) {
    using T = decltype(precision);
    return Source<T>{input<T>(planes), nullptr};
  });
}

void evaluate_into(const AnySource& any, Array out, int threads) {
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const Source<T>& source = any.as<T>();
    const View<T> to = output_like<T>(out, source.shape);
    require(bool(source.fill), "a stored image needs no evaluating");
    run(threads, [&](Team& team) { evaluate(source, to, team); });
  });
}

// `like` gives the shape, for there may be no terms.
AnySource combination(const std::vector<std::pair<double, py::array>>& terms, Array like) {
  return source_like(
      like,
      [&](auto precision) {
        using T = decltype(precision);
        constexpr int kMostTerms = 4;
        const int count = int(terms.size());
        require(count <= kMostTerms, "there are too many terms");
        const Input<T> shape = input<T>(like);
        std::array<Input<T>, kMostTerms> views{};
        std::array<T, kMostTerms> weights{};
        for (int i = 0; i < count; ++i)
          views[i] = input_like<T>(terms[i].second, shape), weights[i] = T(terms[i].first);
        return Source<T>{shape, [=](const Strip<T>& s) {
                           Input<T> parts[kMostTerms];
                           for (int i = 0; i < count; ++i) parts[i] = part<T>(views[i], s);
                           kernels<T>().combine(parts, weights.data(), count, s.out);
                         }};
      },
      terms);
}

AnySource plus(const AnySource& any, double weight, Array planes) {
  return source_like(
      planes,
      [&](auto precision) {
        using T = decltype(precision);
        Source<T> sum = any.as<T>();
        require(bool(sum.fill), "a stored image takes a combination");
        sum.input = nullptr, sum.is_zero = nullptr;
        sum.fill = [weight, first = sum.fill,
                    second = input_like<T>(planes, sum.shape)](const Strip<T>& s) {
          first(s);
          const Input<T> parts[] = {s.out, part<T>(second, s)};
          const T weights[] = {1, T(weight)};
          kernels<T>().combine(parts, weights, 2, s.out);
        };
        return sum;
      },
      any.held);
}

// One source for each channel of `like`.
AnySource channels(const std::vector<AnySource>& each, Array like) {
  return source_like(
      like,
      [&](auto precision) {
        using T = decltype(precision);
        Source<T> all{input<T>(like), nullptr};
        std::vector<Source<T>> parts;
        for (const AnySource& any : each) {
          const Source<T>& one = parts.emplace_back(any.as<T>());
          require(one.fill && same_shape(one.shape, all.shape.channel(0)), "a source does not fit");
          all.reach = std::max(all.reach, one.reach),
          all.scratch_bytes = std::max(all.scratch_bytes, one.scratch_bytes);
        }
        require(Index(parts.size()) == all.shape.channels, "one source is needed for each channel");
        all.fill = [parts](const Strip<T>& s) {
          for (Index c = 0; c < s.out.channels; ++c)
            parts[c].fill({s.first, s.out.channel(c), s.scratch, false, {}});
        };
        return all;
      },
      each);
}

AnySource data_step(Array measured, Array blurred, const std::optional<Shrink>& outliers,
                    const std::vector<double>& ceilings, MaybeArray dual, double dual_step) {
  return source_like(
      blurred,
      [&](auto precision) {
        using T = decltype(precision);
        DataStep<T> whole{};
        whole.blurred = input<T>(blurred);
        whole.measured = input_like<T>(measured, whole.blurred);
        per_channel(ceilings, whole.blurred.channels, whole.ceilings);
        if (dual) whole.dual = output_like<T>(*dual, whole.blurred);
        whole.dual_step = T(dual_step);
        return Source<T>{whole.blurred, [=](const Strip<T>& s) {
                           DataStep<T> step = whole;
                           step.measured = part<T>(whole.measured, s),
                           step.blurred = part<T>(whole.blurred, s);
                           if (whole.dual.data) step.dual = whole.dual.strip(s.first, s.out.rows);
                           step.outliers = outliers ? &outliers->rule : nullptr;
                           kernels<T>().data_step(step, s.out);
                         }};
      },
      measured, dual);
}

template <bool Divide>
AnySource pairwise(Array a, Array b, double floor) {
  return source_like(
      b,
      [&](auto precision) {
        using T = decltype(precision);
        const Input<T> right = input<T>(b), left = input_like<T>(a, right);
        return Source<T>{right, [=](const Strip<T>& s) {
                           (Divide ? kernels<T>().quotient : kernels<T>().product)(
                               part<T>(left, s), part<T>(right, s), T(floor), s.out);
                         }};
      },
      a);
}

AnySource count_misfit(Array counts, Array blurred, Array floor) {
  return source_like(
      counts,
      [&](auto precision) {
        using T = decltype(precision);
        const Input<T> y = input<T>(counts), light = input_like<T>(blurred, y),
                       under = input_like<T>(floor, y);
        require(y.channels == 1, "counts come one channel at a time");
        return Source<T>{y, [=](const Strip<T>& s) {
                           kernels<T>().count_misfit(part<T>(y, s), part<T>(light, s),
                                                     part<T>(under, s), s.out);
                         }};
      },
      blurred, floor);
}

void prominence(Array x, const std::vector<py::array>& neighbours, bool crowded, double slack,
                Array out) {
  require(neighbours.size() == kNeighbours, "eight neighbours are needed");
  with_precision(out, [&](auto precision) {
    using T = decltype(precision);
    const View<T> to = output<T>(out);
    const Input<T> from = input_like<T>(x, to);
    Input<T> around[kNeighbours];
    for (int k = 0; k < kNeighbours; ++k) around[k] = input_like<T>(neighbours[k], to);
    run(1, [&](Team&) { kernels<T>().prominence(from, around, crowded, T(slack), to); });
  });
}

}  // namespace

void bind_pointwise(py::module_& module) {
  py::class_<AnySource>(module, "Source");
  module.def("stored", stored);
  module.def("evaluate", evaluate_into);
  module.def("combination", combination);
  module.def("plus", plus);
  module.def("channels", channels);
  module.def("data_step", data_step);
  module.def("quotient", pairwise<true>);
  module.def("product", pairwise<false>);
  module.def("count_misfit", count_misfit);
  module.def("prominence", prominence);
}

}  // namespace lq::bindings
