#include "team.hpp"

#include "hymik/machine.hpp"

#ifdef _OPENMP

namespace hymik {

const char* thread_runtime() { return "openmp"; }

void run_team(int threads, const std::function<void()>& work) {
#pragma omp parallel num_threads(threads)
  work();
}

}  // namespace hymik

#else

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

namespace hymik {
namespace {

thread_local bool in_team = false;

// Sleeping threads that any caller may borrow. They live as long as the process, and so keep their
// scratch buffers from one call to the next.
class Pool {
 public:
  void run(int helpers, const std::function<void()>& work) {
    Job job{work, helpers};
    std::unique_lock lock(mutex_);
    open_.push_back(&job);
    seats_ += helpers;
    grow();
    lock.unlock();
    for (int i = 0; i < helpers; ++i) posted_.notify_one();

    in_team = true;
    work();
    in_team = false;

    // A helper that has not woken by now would find nothing left to do.
    lock.lock();
    seats_ -= job.seats;
    open_.erase(std::remove(open_.begin(), open_.end(), &job), open_.end());
    left_.wait(lock, [&] { return job.working == 0; });
  }

 private:
  struct Job {
    const std::function<void()>& work;
    int seats;
    int working = 0;
  };

  void grow() {
    try {
      for (; idle_ < seats_; ++idle_) std::thread([this] { serve(); }).detach();
    } catch (const std::exception&) {
      // The system has no more threads to give, so the team is smaller.
    }
  }

  void serve() {
    in_team = true;
    std::unique_lock lock(mutex_);
    for (;;) {
      posted_.wait(lock, [&] { return !open_.empty(); });
      Job& job = *open_.front();
      if (--job.seats == 0) open_.erase(open_.begin());
      --seats_, --idle_, ++job.working;
      lock.unlock();
      job.work();
      lock.lock();
      ++idle_;
      if (--job.working == 0) left_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable posted_, left_;
  std::vector<Job*> open_;  // the jobs that still have seats
  int seats_ = 0, idle_ = 0;
};

}  // namespace

const char* thread_runtime() { return "standard"; }

void run_team(int threads, const std::function<void()>& work) {
  if (in_team) return work();
  // Never destroyed: its threads sleep on it until the process ends, and joining them while a
  // library unloads would hang on Windows.
  static Pool& pool = *new Pool;
  pool.run(threads - 1, work);
}

}  // namespace hymik

#endif
