// The choice of level.
#include "harness.hpp"

namespace lq::test {

TEST_CASE("the fastest level is in use until another is selected") {
  const auto& levels = available_levels();
  CHECK(std::string(levels.front().name) == "baseline");
  CHECK(&active_level() == &levels.back());
  for (const Level& level : levels) {
    select_level(level.name);
    CHECK(&kernels<float>() == &level.single);
    CHECK(&kernels<double>() == &level.twice);
  }
  CHECK_THROWS_AS(select_level("mmx"), std::invalid_argument);
  CHECK(&active_level() == &levels.back());
}

TEST_CASE("no two levels share a kernel") {
  const auto& levels = available_levels();
  for (size_t i = 1; i < levels.size(); ++i) {
    CHECK((levels[i].single.threshold != levels[i - 1].single.threshold));
    CHECK((levels[i].twice.solve != levels[i - 1].twice.solve));
  }
}

}  // namespace lq::test
