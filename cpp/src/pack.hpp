// A vector of `lanes` doubles, for the sources that instruction_set.hpp describes.
//
// With every compiler a Pack has + - * / with another Pack or a double, += -= *=, negation, reading
// pack[lane], and Pack{} for zeros. A product that is added or subtracted at once is fused where
// the instruction set can. Loads and stores need no alignment.
#pragma once

#include "instruction_set.hpp"

#if defined(__GNUC__) || defined(__clang__)
#define HYMIK_UNROLL _Pragma("GCC unroll 8")
#define HYMIK_INLINE inline __attribute__((always_inline))
#else
#define HYMIK_UNROLL
#define HYMIK_INLINE __forceinline
#ifndef HYMIK_INTRINSICS
#define HYMIK_INTRINSICS
#endif
#endif

#ifdef HYMIK_INTRINSICS
#include "pack_intrinsics.hpp"
#endif

namespace hymik {
namespace {

constexpr int lanes = HYMIK_LANES;
#if HYMIK_LANES == 8 || defined(__aarch64__) || defined(_M_ARM64)
constexpr int vector_registers = 32;
#else
constexpr int vector_registers = 16;
#endif

#ifndef HYMIK_INTRINSICS
typedef double Pack __attribute__((vector_size(8 * lanes)));
typedef double PackInMemory __attribute__((vector_size(8 * lanes), aligned(8), may_alias));

HYMIK_INLINE Pack load(const double* from) { return *reinterpret_cast<const PackInMemory*>(from); }
HYMIK_INLINE void store(double* to, Pack pack) { *reinterpret_cast<PackInMemory*>(to) = pack; }
HYMIK_INLINE Pack broadcast(double value) { return value - Pack{}; }
// Asks for a cache line, which is to be read soon, to be brought to the second level.
HYMIK_INLINE void prefetch(const void* address) { __builtin_prefetch(address, 0, 2); }
#endif

HYMIK_INLINE double total(Pack pack) {
  double sum = pack[0] + pack[1];
  HYMIK_UNROLL for (int lane = 2; lane < lanes; lane += 2) sum += pack[lane] + pack[lane + 1];
  return sum;
}

}  // namespace
}  // namespace hymik
