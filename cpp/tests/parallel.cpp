#include "parallel.hpp"

#include <chrono>
#include <limits>

#include "check.hpp"
#include "compensated.hpp"

namespace hymik::tests {
namespace {

constexpr double much_work = 1e12;

// Runs as many tasks as threads, none of which ends until all have begun. Fewer threads would
// never get there, so they give up after a minute.
void all_at_once(int threads, const std::function<void(int)>& then) {
  std::atomic<int> begun{0};
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  parallel_for(threads, 1, much_work, {threads, {}}, [&](Offset task, Offset) {
    for (++begun; begun < threads; std::this_thread::yield()) {
      check(std::chrono::steady_clock::now() < deadline, "too few threads came");
    }
    then(static_cast<int>(task));
  });
}

void tasks_share_threads() {
  for (int threads : {2, 4, 3, 2}) {
    std::vector<std::thread::id> ids(threads);
    all_at_once(threads, [&](int task) { ids[task] = std::this_thread::get_id(); });
    std::sort(ids.begin(), ids.end());
    check(std::unique(ids.begin(), ids.end()) == ids.end(), "a thread for each task");
    check(std::count(ids.begin(), ids.end(), std::this_thread::get_id()) == 1, "the caller works");
  }
}

void callers_side_by_side() {
  std::vector<Indices> visits(3, Indices(50, 0));
  std::vector<std::thread> callers;
  for (Indices& own : visits) {
    callers.emplace_back([&own] {
      for (int round = 0; round < 40; ++round) {
        parallel_for(count(own), 1, much_work, {2 + round % 3, {}},
                     [&](Offset task, Offset) { ++own[task]; });
      }
    });
  }
  for (std::thread& caller : callers) caller.join();
  for (const Indices& own : visits) check(own == Indices(50, 40), "each task once in each round");
}

void tasks_within_tasks() {
  Indices visits(2 * 30, 0);
  all_at_once(2, [&](int outer) {
    parallel_for(30, 1, much_work, {2, {}}, [&](Offset i, Offset) { ++visits[30 * outer + i]; });
  });
  check(visits == Indices(60, 1), "each inner task once");
}

void failure_on_another_thread() {
  struct Failed {};
  const auto caller = std::this_thread::get_id();
  const auto fail = [&](int) {
    if (std::this_thread::get_id() != caller) throw Failed();
  };
  for (int round = 0; round < 2; ++round) {
    check_throws<Failed>([&] { all_at_once(3, fail); }, "a failed task");
  }
}

bool keeps_subnormals() {
  volatile double least = std::numeric_limits<double>::min(), quarter = least / 4;
  return quarter * 4 == least;
}

void subnormals() {
  check(keeps_subnormals(), "before");
#if defined(__x86_64__) || defined(_M_X64) || defined(__aarch64__) || defined(_M_ARM64)
  all_at_once(2, [](int) { check(!keeps_subnormals(), "within a task"); });
#endif
  check(keeps_subnormals(), "afterwards");
}

// Thread-local buffers are freed as their thread ends, which some runtimes do in the wrong order.
void scratch_of_a_thread_that_ends() {
  for (int round = 0; round < 8; ++round) {
    double last = -1;
    std::thread([&] {
      thread_local std::vector<double> first, second;
      first.assign(1000, round);
      second = first;
      last = second.back();
    }).join();
    check(last == round, "the thread's value");
  }
}

void compensated_sums() {
  CompensatedSum total, part;
  total += 1e20;
  for (int i = 0; i < 1000; ++i) total += 0.25, part += 0.5;
  part += -1e20;
  total += part;
  check(total.value() == 750, "what 80 bits would lose");
}

const Suite suite{{"tasks run on as many threads as were asked for", tasks_share_threads},
                  {"several threads can run tasks at once", callers_side_by_side},
                  {"a task can run tasks", tasks_within_tasks},
                  {"a failure on another thread reaches the caller", failure_on_another_thread},
                  {"subnormal numbers are zero within tasks only", subnormals},
                  {"a thread with scratch buffers can end", scratch_of_a_thread_that_ends},
                  {"a compensated sum keeps small terms", compensated_sums}};

}  // namespace
}  // namespace hymik::tests
