#include "parallel.hpp"

#include <exception>

#include "team.hpp"
#include "tuning.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif
#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#elif defined(_M_ARM64)
#include <intrin.h>
#endif

namespace hymik {
namespace {

// A forked child has none of its parent's threads, and GNU OpenMP would wait for them for ever. So
// a child works on one thread.
bool forked = false;
#ifndef _WIN32
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

// The thread's floating-point settings, and the bits in them that take subnormal numbers as zero.
#if defined(__x86_64__) || defined(_M_X64)
constexpr std::uint64_t flush_bits = 0x8040;  // FTZ and DAZ in MXCSR
std::uint64_t read_settings() { return _mm_getcsr(); }
void write_settings(std::uint64_t bits) { _mm_setcsr(static_cast<unsigned>(bits)); }
#elif defined(__aarch64__)
constexpr std::uint64_t flush_bits = 1 << 24;  // FZ in FPCR
std::uint64_t read_settings() {
  std::uint64_t bits;
  __asm__ volatile("mrs %0, fpcr" : "=r"(bits));
  return bits;
}
void write_settings(std::uint64_t bits) {
  __asm__ volatile("msr fpcr, %0" : : "r"(bits) : "memory");
}
#elif defined(_M_ARM64)
constexpr std::uint64_t flush_bits = 1 << 24;
constexpr int fpcr = 0x5a20;  // ARM64_SYSREG(3, 3, 4, 4, 0)
std::uint64_t read_settings() { return _ReadStatusReg(fpcr); }
void write_settings(std::uint64_t bits) { _WriteStatusReg(fpcr, bits); }
#else
constexpr std::uint64_t flush_bits = 0;
std::uint64_t read_settings() { return 0; }
void write_settings(std::uint64_t) {}
#endif

// Fill decays along a chain until it is subnormal, and arithmetic on such numbers can be a hundred
// times slower. While this object lives, its thread takes them as zero.
class FlushSubnormals {
 public:
  FlushSubnormals() : saved_(read_settings()) { write_settings(saved_ | flush_bits); }
  ~FlushSubnormals() { write_settings(saved_); }

 private:
  std::uint64_t saved_;
};

}  // namespace

void run_tasks(int tasks, double flops, const Execution& execution, std::atomic<bool>& cancelled,
               const std::function<void(int)>& task) {
  const auto caller = std::this_thread::get_id();
  std::atomic<int> next{0};
  std::exception_ptr failure;
  const auto work = [&] {
    const FlushSubnormals flush;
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
    run_team(threads, work);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace hymik
