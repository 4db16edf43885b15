#include "hymik/machine.hpp"

#include <cstdlib>
#include <string_view>

#include "kernels.hpp"

namespace hymik {

namespace built {
extern const Kernels baseline, avx2, avx512;
}

namespace {

const Kernels& widest_kernels() {
#ifdef HYMIK_X86_KERNELS
  const char* setting = std::getenv("HYMIK_KERNELS");
  const std::string_view limit = setting ? setting : "";
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (has_avx2 && limit != "baseline") {
    return __builtin_cpu_supports("avx512f") && limit != "avx2" ? built::avx512 : built::avx2;
  }
#endif
  return built::baseline;
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = widest_kernels();
  return chosen;
}

const char* kernel_name() { return kernels().name; }

}  // namespace hymik
