#pragma once

namespace hymik {

// The vector instructions that the dense kernels use here: "avx512", "avx2" or "baseline".
// The environment variable HYMIK_KERNELS can name a narrower set; it is read once.
const char* kernel_name();

}  // namespace hymik
