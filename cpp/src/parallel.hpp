// The core's only threads: a list of tasks, and on top of it a walk over a factor's panels.
#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <thread>

#include "hymik/analysis.hpp"

namespace hymik {

// Runs task(0), ..., task(tasks - 1), starting them in that order, on as many threads as `flops`
// of work pay for. The first exception sets `cancelled`, ends the run and is thrown again here.
void run_tasks(int tasks, double flops, const Execution& execution, std::atomic<bool>& cancelled,
               const std::function<void(int)>& task);

// Calls body(begin, end) on pieces of at most `piece` that cover [0, size).
template <class Body>
void parallel_for(Offset size, Offset piece, double flops, const Execution& execution, Body body) {
  std::atomic<bool> cancelled{false};
  run_tasks(static_cast<int>((size + piece - 1) / piece), flops, execution, cancelled,
            [&](int task) { body(task * piece, std::min(size, (task + 1) * piece)); });
}

// Visits every panel. A panel is written by one thread only, which waits for each panel that it
// reads just before it needs it. So neighbours in the tree overlap, and sums keep a fixed order.
class PanelWalk {
 public:
  enum Direction { up, down };

  explicit PanelWalk(const Analysis& analysis)
      : analysis_(analysis), finished_(analysis.panels.size()) {}

  template <class Visit>
  void run(Direction direction, double flops, const Execution& execution, Visit visit) {
    const int tasks = count(analysis_.task_starts) - 1;
    const int top = tasks - analysis_.subtree_tasks;
    run_tasks(tasks, flops, execution, cancelled_, [&](int task) {
      // Subtrees are sorted largest first, which balances the load in both directions.
      if (direction == down) task = task < top ? tasks - 1 - task : task - top;
      const int begin = analysis_.task_starts[task], end = analysis_.task_starts[task + 1];
      for (int step = 0; step < end - begin; ++step) {
        const int panel = analysis_.schedule[direction == up ? begin + step : end - 1 - step];
        visit(panel);
        finished_[panel].store(true, std::memory_order_release);
      }
    });
  }

  void wait_for(int panel) const {
    for (int spins = 0; !finished_[panel].load(std::memory_order_acquire); ++spins) {
      if (cancelled_.load()) throw std::runtime_error("cancelled");
      if (spins > 2000) std::this_thread::yield(), spins = 2000;
    }
  }

 private:
  const Analysis& analysis_;
  std::vector<std::atomic<bool>> finished_;
  std::atomic<bool> cancelled_{false};
};

}  // namespace hymik
