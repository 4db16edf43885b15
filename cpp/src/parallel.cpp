#include "parallel.hpp"

#include <exception>

#include "tuning.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif
#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#define HYMIK_HAS_MXCSR
#endif

namespace hymik {
namespace {

// GNU OpenMP waits for ever, in a forked child, on the threads that its parent had. So a child
// works on one thread.
bool forked = false;
#ifndef _WIN32
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

// Fill decays along a chain until it is subnormal, and arithmetic on such numbers can be a hundred
// times slower. While this object lives, its thread takes them as zero.
class FlushSubnormals {
#ifdef HYMIK_HAS_MXCSR
 public:
  FlushSubnormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | 0x8040); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }

 private:
  unsigned saved_;
#endif
};

}  // namespace

void run_tasks(int tasks, double flops, const Execution& execution, std::atomic<bool>& cancelled,
               const std::function<void(int)>& task) {
  const auto caller = std::this_thread::get_id();
  std::atomic<int> next{0};
  std::exception_ptr failure;
  const auto work = [&] {
    [[maybe_unused]] const FlushSubnormals flush;
    try {
      const bool polls = execution.poll && std::this_thread::get_id() == caller;
      for (int index = next++; index < tasks && !cancelled.load(); index = next++) {
        task(index);
        if (polls) execution.poll();
      }
    } catch (...) {
      if (!cancelled.exchange(true)) failure = std::current_exception();
    }
  };

  static const int cores = std::max(2, static_cast<int>(std::thread::hardware_concurrency()));
  const int threads = std::min({execution.threads, tasks, 2 * cores});
  if (threads < 2 || forked || flops < Tuning::parallel_flops) {
    work();
  } else {
#pragma omp parallel num_threads(threads)
    work();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace hymik
