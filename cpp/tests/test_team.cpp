// The dealing of tasks to threads, their scratch, and the walk over a source.
#include "harness.hpp"
#include "passes/source.hpp"

namespace lq::test {

TEST_CASE("a team runs each task once, with aligned scratch of its own") {
  for (int threads : {1, 2, 3}) {
    for (Index count : {0, 1, 2, 100}) {
      for (Index bytes : {1, 100, 5000}) {
        INFO(count, " on ", threads, ", with ", bytes);
        std::vector<int> visits(count);
        std::atomic<int> faults = 0;
        Team(threads).each(count, bytes, [&](Index i, void* scratch) {
          auto* own = static_cast<char*>(scratch);
          std::memset(own, int(i), bytes);
          ++visits[i];
          std::this_thread::yield();
          faults += reinterpret_cast<std::uintptr_t>(own) % 64 != 0;
          faults += std::count(own, own + bytes, char(i)) != bytes;
        });
        CHECK(std::count(visits.begin(), visits.end(), 1) == count);
        CHECK(faults.load() == 0);
      }
    }
  }
}

TEST_CASE("a team has at least one thread, and no more than OpenMP can start") {
  CHECK(Team(-1).threads() == 1);
  CHECK(Team(2).threads() == (has_openmp() ? 2 : 1));
  CHECK(Team(1 << 30).threads() <= int(std::max(4u, std::thread::hardware_concurrency())));
}

TEST_CASE("a task may make a team, which leaves the task's scratch alone") {
  for (int threads : {1, 2}) {
    std::atomic<int> inner = 0, kept = 0;
    Team(threads).each(4, 64, [&](Index, void* outer) {
      std::memset(outer, 1, 64);
      Team(2).each(3, 64, [&](Index, void* scratch) { std::memset(scratch, 2, 64), ++inner; });
      kept += *static_cast<char*>(outer) == 1;
    });
    CHECK(inner.load() == 12);
    CHECK(kept.load() == 4);
  }
}

TEST_CASE("a stopped team starts no more tasks") {
  Team team(1);
  Index runs = 0;
  const auto task = [&](Index, void*) {
    if (++runs == 3) team.stop();
  };
  team.each(10, 0, task), team.each(10, 0, task);
  CHECK(runs == 3);
}

TEST_CASE("a team asks whether to stop, and only on the thread that made it") {
  const auto owner = std::this_thread::get_id();
  std::atomic<int> asked = 0, asked_elsewhere = 0, runs = 0;
  Team team(2, [&] {
    ++(std::this_thread::get_id() == owner ? asked : asked_elsewhere);
    return true;
  });
  team.each(20000, 0, [&](Index, void*) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    ++runs;
  });
  CHECK(runs.load() < 20000);
  CHECK(asked.load() == 1);
  CHECK(asked_elsewhere.load() == 0);
}

TEST_CASE("a carver's pieces follow one another on cache lines, and are counted without memory") {
  alignas(64) static char area[1024];
  Carver carver(area), counter;
  CHECK(carver.take<char>(65) - area == 0);
  const View<float> planes = carver.planes<float>(2, 2, 17);  // two lines, made odd
  CHECK(reinterpret_cast<char*>(planes.data) - area == 128);
  CHECK(planes.row_stride == 48);
  CHECK(planes.channel_stride == 96);
  CHECK((counter.take<char>(65) == nullptr));
  counter.planes<float>(2, 2, 17);
  CHECK(counter.used() == 128 + 4 * 192);
  CHECK(carver.used() == counter.used());
}

TEST_CASE("evaluate fills every row, and resumes only where its scratch was left") {
  for (int threads : {1, 3}) {
    const Planes<float> out(1, 101, 6000);
    std::atomic<int> resumed = 0, faults = 0;
    const auto fill = [&](const Strip<float>& s) {
      Index& end = *static_cast<Index*>(s.scratch);
      resumed += s.resumed, faults += s.resumed && end != s.first;
      end = s.first + s.out.rows;
      for (Index r = 0; r < s.out.rows; ++r) s.out.row(0, r)[0] = float(s.first + r);
    };
    Team team(threads);
    evaluate<float>({out.view, fill, sizeof(Index)}, out.view, team);
    for (Index r = 0; r < 101; ++r) faults += out(0, r, 0) != r;
    CHECK(faults.load() == 0);
    CHECK(resumed.load() > 0);
  }
}

}  // namespace lq::test
