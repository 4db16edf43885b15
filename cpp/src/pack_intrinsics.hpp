// pack.hpp's vector for Microsoft's compiler, which has no vector extensions. The CMake option
// HYMIK_INTRINSICS makes another compiler use it too, to test it.
#pragma once

#if defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
#define HYMIK_NEON
#else
#include <immintrin.h>
#endif

namespace hymik {
namespace {

#if defined(HYMIK_NEON)
using Register = float64x2_t;
#define HYMIK_CALL(x86, neon) v##neon##_f64
#elif HYMIK_LANES == 2
using Register = __m128d;
#define HYMIK_CALL(x86, neon) _mm_##x86##_pd
#elif HYMIK_LANES == 4
using Register = __m256d;
#define HYMIK_CALL(x86, neon) _mm256_##x86##_pd
#else
using Register = __m512d;
#define HYMIK_CALL(x86, neon) _mm512_##x86##_pd
#endif

struct Pack {
  Register value;

  Pack() = default;
  HYMIK_INLINE explicit Pack(Register all) : value(all) {}
  HYMIK_INLINE Pack(double each) : value(HYMIK_CALL(set1, dupq_n)(each)) {}
  HYMIK_INLINE double operator[](int lane) const {
    double all[HYMIK_LANES];
    HYMIK_CALL(storeu, st1q)(all, value);
    return all[lane];
  }
};

HYMIK_INLINE Pack load(const double* from) { return Pack(HYMIK_CALL(loadu, ld1q)(from)); }
HYMIK_INLINE void store(double* to, Pack pack) { HYMIK_CALL(storeu, st1q)(to, pack.value); }
HYMIK_INLINE Pack broadcast(double value) { return value; }

HYMIK_INLINE void prefetch([[maybe_unused]] const void* address) {
#ifndef HYMIK_NEON
  _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T1);
#endif
}

// A product that remembers its factors, so that a sum can fuse it.
struct PackProduct : Pack {
  Register left, right;
};

HYMIK_INLINE PackProduct operator*(Pack a, Pack b) {
  return {Pack(HYMIK_CALL(mul, mulq)(a.value, b.value)), a.value, b.value};
}
HYMIK_INLINE Pack operator+(Pack a, Pack b) {
  return Pack(HYMIK_CALL(add, addq)(a.value, b.value));
}
HYMIK_INLINE Pack operator-(Pack a, Pack b) {
  return Pack(HYMIK_CALL(sub, subq)(a.value, b.value));
}
HYMIK_INLINE Pack operator/(Pack a, Pack b) {
  return Pack(HYMIK_CALL(div, divq)(a.value, b.value));
}
HYMIK_INLINE Pack operator-(Pack a) { return Pack(-0.0) - a; }

#if defined(HYMIK_NEON)
HYMIK_INLINE Pack operator+(Pack a, const PackProduct& b) {
  return Pack(vfmaq_f64(a.value, b.left, b.right));
}
HYMIK_INLINE Pack operator-(Pack a, const PackProduct& b) {
  return Pack(vfmsq_f64(a.value, b.left, b.right));
}
#elif HYMIK_LANES > 2
HYMIK_INLINE Pack operator+(Pack a, const PackProduct& b) {
  return Pack(HYMIK_CALL(fmadd, )(b.left, b.right, a.value));
}
HYMIK_INLINE Pack operator-(Pack a, const PackProduct& b) {
  return Pack(HYMIK_CALL(fnmadd, )(b.left, b.right, a.value));
}
#endif

template <class Other>
HYMIK_INLINE Pack& operator+=(Pack& a, const Other& b) {
  return a = a + b;
}
template <class Other>
HYMIK_INLINE Pack& operator-=(Pack& a, const Other& b) {
  return a = a - b;
}
HYMIK_INLINE Pack& operator*=(Pack& a, Pack b) { return a = a * b; }

}  // namespace
}  // namespace hymik
