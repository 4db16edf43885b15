// The choice among the copies of a source that is compiled once for each instruction set.
//
// Such a source is listed in `vector_sources` in CMakeLists.txt, takes its vectors from pack.hpp,
// and ends with HYMIK_PROVIDE. Everything else in it has internal linkage, and it calls no inline
// function or template of a header but pack.hpp, not even std::min: the linker keeps one copy of
// those, and could keep one that this machine cannot run.
#pragma once

namespace hymik {

// The baseline is what every processor of its kind has: SSE2 on x86-64, and NEON on ARM.
enum class InstructionSet { baseline, avx2, avx512 };

// The widest that was built, that the machine has, and that HYMIK_KERNELS allows.
InstructionSet instruction_set();

}  // namespace hymik

// HYMIK_PROVIDE(Table, name, entries...), in namespace hymik, defines `const Table& name()`, which
// gives the chosen copy's Table{entries...}. The entries must be constants, such as functions.
#define HYMIK_PROVIDE(Table, name, ...) \
  namespace HYMIK_SET {                 \
  extern const Table name;              \
  const Table name = {__VA_ARGS__};     \
  }                                     \
  HYMIK_CHOOSE(Table, name)

// Only the baseline copy, which has two lanes, holds the function that chooses.
#if HYMIK_LANES == 2 && defined(HYMIK_X86)
#define HYMIK_CHOOSE(Table, name)                                                       \
  namespace avx2 {                                                                      \
  extern const Table name;                                                              \
  }                                                                                     \
  namespace avx512 {                                                                    \
  extern const Table name;                                                              \
  }                                                                                     \
  const Table& name() {                                                                 \
    static const Table* const copies[] = {&baseline::name, &avx2::name, &avx512::name}; \
    static const Table& chosen = *copies[static_cast<int>(instruction_set())];          \
    return chosen;                                                                      \
  }
#elif HYMIK_LANES == 2
#define HYMIK_CHOOSE(Table, name) \
  const Table& name() { return baseline::name; }
#else
#define HYMIK_CHOOSE(Table, name)
#endif
