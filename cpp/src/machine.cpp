#include "hymik/machine.hpp"

#include <algorithm>
#include <cstdlib>
#include <string_view>

#include "instruction_set.hpp"

#if defined(HYMIK_X86) && defined(_MSC_VER)
#include <immintrin.h>
#include <intrin.h>
#elif defined(HYMIK_X86)
#include <cpuid.h>
#endif

namespace hymik {
namespace {

#ifdef HYMIK_X86
// __builtin_cpu_supports would do, but it needs a runtime that Microsoft's linker does not have.
struct Leaf {
  unsigned eax, ebx, ecx, edx;
};

Leaf cpuid(int leaf) {
#ifdef _MSC_VER
  int words[4];
  __cpuidex(words, leaf, 0);
  return {unsigned(words[0]), unsigned(words[1]), unsigned(words[2]), unsigned(words[3])};
#else
  Leaf words;
  __cpuid_count(leaf, 0, words.eax, words.ebx, words.ecx, words.edx);
  return words;
#endif
}

// The registers that the operating system keeps when it switches threads: XCR0.
unsigned kept_registers() {
#if defined(__GNUC__) || defined(__clang__)
  unsigned low, high;
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
#else
  return static_cast<unsigned>(_xgetbv(0));
#endif
}

bool has(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

InstructionSet widest() {
  constexpr unsigned fma = 1u << 12, xgetbv = 1u << 27, avx = 1u << 28;  // leaf 1, ECX
  constexpr unsigned avx2 = 1u << 5, avx512f = 1u << 16;                 // leaf 7, EBX
  constexpr unsigned ymm = 0x06, zmm = 0xe6;
  if (cpuid(0).eax < 7 || !has(cpuid(1).ecx, fma | xgetbv | avx)) return InstructionSet::baseline;
  const unsigned extensions = cpuid(7).ebx, kept = kept_registers();
  if (has(extensions, avx2 | avx512f) && has(kept, zmm)) return InstructionSet::avx512;
  return has(extensions, avx2) && has(kept, ymm) ? InstructionSet::avx2 : InstructionSet::baseline;
}
#else
InstructionSet widest() { return InstructionSet::baseline; }
#endif

InstructionSet allowed() {
  const char* setting = std::getenv("HYMIK_KERNELS");
  const std::string_view limit = setting ? setting : "";
  if (limit == "baseline") return InstructionSet::baseline;
  return limit == "avx2" ? InstructionSet::avx2 : InstructionSet::avx512;
}

}  // namespace

InstructionSet instruction_set() {
  static const InstructionSet chosen = std::min(widest(), allowed());
  return chosen;
}

const char* kernel_name() {
#if defined(__aarch64__) || defined(_M_ARM64)
  return "neon";
#else
  constexpr const char* names[] = {"baseline", "avx2", "avx512"};
  return names[static_cast<int>(instruction_set())];
#endif
}

}  // namespace hymik
