#pragma once

namespace hymik {

// The vector instructions that the kernels use here: "avx512", "avx2", "neon" or "baseline".
// The environment variable HYMIK_KERNELS can name a narrower set; it is read once.
const char* kernel_name();

// Whose threads the core runs on: "openmp", or "standard" in a build without OpenMP.
const char* thread_runtime();

}  // namespace hymik
