// Every rule against a search for the minimiser, by magnitude and by squared magnitude.
#include <cfloat>

#include "harness.hpp"

namespace lq::test {

namespace {

using Penalty = std::function<long double(long double)>;

// The best of a fine grid, narrowed down, unless 0 is better still.
double minimiser(double value, const Penalty& penalty) {
  const long double v = std::abs(value), step = v / 300;
  const auto cost = [&](long double x) { return (x - v) * (x - v) / 2 + penalty(x); };
  long double best = v, least = cost(v);
  for (int i = 1; i < 300; ++i) {
    if (const long double here = cost(i * step); here < least) best = i * step, least = here;
  }
  long double low = std::max(best - step, 0.0L), high = best + step;
  for (int i = 0; i < 50; ++i) {
    const long double third = (high - low) / 3;
    cost(low + third) < cost(high - third) ? high -= third : low += third;
  }
  return cost(0) <= cost(low) ? 0 : std::copysign(double(low), value);
}

Penalty power(double weight, double q) {
  return [=](long double x) { return x > 0 ? weight * std::pow(x, (long double)q) : 0; };
}

template <class T>
void check_rule(const Rule& rule, const std::function<double(double)>& oracle) {
  constexpr Index count = 53;
  const Planes<T> values(1, 1, count, random_values(1, -2, 2));
  values(0, 0, 5) = 0;
  const Planes<double> expected(1, 1, count,
                                [&](Index, Index, Index i) { return oracle(values(0, 0, i)); });
  // A search finds a minimum to the square root of the precision of its costs.
  const double tolerance = sizeof(T) == 4 ? 2e-6 : LDBL_MANT_DIG > 53 ? 2e-9 : 1e-7;
  on_every_level([&](const Level& level) {
    for (Index width : kWidths) {
      CAPTURE(width);
      const Planes<T> in(1, 1, width, values.values()), out(1, 1, width), filtered(1, 1, width);
      kernels<T>(level).threshold(rule, in.view.data, out.view.data, width);
      check_close(out, expected.values(), tolerance);

      const Tap identity{0, 0, 0, 0, 1};
      kernels<T>(level).filter_step({in.view, 1, &identity, 1, 1, false, &rule, {}, {}, 0}, 0,
                                    filtered.view,
                                    scratch_of<T>(filter_scratch(1, width)).view.data);
      check_close(filtered, expected.values(), tolerance);

      kernels<T>(level).threshold(rule, in.view.data, in.view.data, width);
      check_close(in, out.values(), 0);
    }
  });
}

template <class T>
void check_minimises(const Rule& rule, const Penalty& penalty) {
  check_rule<T>(rule, [&](double v) { return minimiser(v, penalty); });
}

constexpr double kExponents[] = {0, 1e-3, 0.3, 0.5, 2. / 3, 0.9, 0.999, 1, 1.001, 1.5, 1.999, 2};

}  // namespace

IN_BOTH_PRECISIONS("the Lq rule is the minimiser") {
  for (double q : kExponents) {
    const LqCurve curve(q);
    for (double weight : {0.0, 0.02, 0.6}) {
      INFO("q ", q, ", weight ", weight);
      check_minimises<T>(lq_rule(curve, weight), power(weight, q));
    }
  }
}

IN_BOTH_PRECISIONS("the mixed rule is the minimiser") {
  check_minimises<T>(mixed_rule(0.2, 0.3),
                     [](long double x) { return 0.2 * x + 0.3 * std::sqrt(x); });
}

IN_BOTH_PRECISIONS("the concatenated rule is the minimiser") {
  for (double curvature : {0.1, 2.0}) {
    check_minimises<T>(concatenated_rule(0.5, curvature, 0.4), [=](long double x) {
      return x <= 0.4 ? 0.5 * x : 0.5 * 0.4L + curvature * (x * x - 0.4L * 0.4L);
    });
  }
}

IN_BOTH_PRECISIONS("the blended rule fades from one minimiser to the next") {
  const double weight = 0.15, unit = 0.4;
  for (double missing : {0.0, 2.0, 1.0, 0.5}) {
    CAPTURE(missing);
    const Rule rule =
        blend_rule(weight, unit, {0.3, 0.8, 1.1, 1.7}, missing != 2, missing != 1, missing != 0.5);
    check_rule<T>(rule, [=](double v) {
      const auto of = [=](double q) {
        return minimiser(v, power(weight * std::pow(unit, 1 - q), q));
      };
      const double past_l2 = missing == 2 ? 1 : std::clamp((std::abs(v) - 0.3) / 0.5, 0.0, 1.0);
      const double past_l1 = missing == 1     ? 1
                             : missing == 0.5 ? 0
                                              : std::clamp((std::abs(v) - 1.1) / 0.6, 0.0, 1.0);
      return (1 - past_l2) * of(2) + past_l2 * ((1 - past_l1) * of(1) + past_l1 * of(0.5));
    });
  }
}

IN_BOTH_PRECISIONS("long rows that are crowded in some stretches and empty in others") {
  constexpr Index count = 70001;
  const LqCurve curve(0.5);
  const Rule rule = lq_rule(curve, 1);
  // 4.25 goes to 4, since x + 1 / (2 sqrt(x)) = v. The cutoff is 1.5.
  const auto survives = [](Index i) { return i / 9000 % 2 ? i % 3 > 0 : i % 97 == 0; };
  const Planes<T> values(1, 1, count,
                         [&](Index, Index, Index i) { return survives(i) ? 4.25 : 1; });
  on_every_level([&](const Level& level) {
    const Planes<T> out(1, 1, count);
    kernels<T>(level).threshold(rule, values.view.data, out.view.data, count);
    check_close(out, [&](Index, Index, Index i) { return survives(i) ? 4.0 : 0.0; }, 2e-6);
  });
}

IN_BOTH_PRECISIONS("NaN, infinities and extreme values pass through the Lq rule") {
  using Limits = std::numeric_limits<T>;
  const T values[] = {Limits::quiet_NaN(), Limits::infinity(), -Limits::infinity(), -Limits::max(),
                      Limits::denorm_min()};
  for (double q : kExponents) {
    CAPTURE(q);
    const LqCurve curve(q);
    on_every_level([&](const Level& level) {
      T out[5];
      kernels<T>(level).threshold(lq_rule(curve, 0.25), values, out, 5);
      CHECK(std::isnan(out[0]));
      CHECK(out[1] == values[1]);
      CHECK(out[2] == values[2]);
      CHECK((out[3] >= values[3] && out[3] < values[3] / 2));
      CHECK((out[4] >= 0 && out[4] <= values[4]));
      kernels<T>(level).threshold(lq_rule(curve, 1e300), values, out, 5);
      CHECK(out[1] == values[1]);
    });
  }
}

TEST_CASE("bad constants are refused") {
  const double nan = std::nan("");
  for (double q : {-0.1, 2.1, nan}) CHECK_THROWS_AS(LqCurve{q}, std::invalid_argument);
  for (double weight : {-1.0, nan, HUGE_VAL})
    CHECK_THROWS_AS(soft_rule(weight), std::invalid_argument);
  CHECK_THROWS_AS(mixed_rule(-1, 1), std::invalid_argument);
  CHECK_THROWS_AS(concatenated_rule(1, nan, 1), std::invalid_argument);
  CHECK_THROWS_AS(blend_rule(1, 1, {2, 1, 3, 4}, true, true, true), std::invalid_argument);
  CHECK_THROWS_AS(blend_rule(1, 1, {1, 2, 3, 4}, true, false, false), std::invalid_argument);
}

}  // namespace lq::test
