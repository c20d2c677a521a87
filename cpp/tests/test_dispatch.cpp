// The choice of level, and the dealing of ranges to threads.
#include <atomic>

#include "harness.hpp"
#include "simd/parallel.hpp"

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

TEST_CASE("parallel_for visits each index once, with aligned scratch of its own") {
  for (int threads : {1, 2, 3}) {
    for (Index count : {0, 1, 7, 100}) {
      INFO(count, " on ", threads);
      std::vector<int> visits(count);
      std::atomic<int> faults = 0;
      parallel_for(count, 7, threads, 100, [&](Index begin, Index end, void* scratch) {
        auto* bytes = static_cast<char*>(scratch);
        std::memset(bytes, int(begin), 100);
        for (Index i = begin; i < end; ++i) ++visits[i];
        faults += reinterpret_cast<std::uintptr_t>(bytes) % 64 != 0;
        faults += std::count(bytes, bytes + 100, char(begin)) != 100;
      });
      release_team();
      CHECK(std::count(visits.begin(), visits.end(), 1) == count);
      CHECK(faults.load() == 0);
    }
  }
}

}  // namespace lq::test
