#include "hymik/buffer.hpp"

#include <algorithm>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace hymik {

void Buffer::Release::operator()(double* data) const {
  ::operator delete(data, std::align_val_t{alignment});
}

double* Buffer::reserve(std::size_t size) {
  if (size <= capacity_ && data_) return data();
  constexpr std::size_t cache_line = 64, huge_page = std::size_t{2} << 20;
  const bool huge = size * sizeof(double) >= huge_page;
  const std::size_t alignment = huge ? huge_page : cache_line;
  const std::size_t bytes = (size * sizeof(double) + alignment - 1) / alignment * alignment;
  data_.reset();
  void* memory = ::operator new(bytes, std::align_val_t{alignment});
#ifdef MADV_HUGEPAGE
  if (huge) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  data_ = {static_cast<double*>(memory), Release{alignment}};
  capacity_ = size;
  return data();
}

double* Buffer::zeros(std::size_t size) {
  std::fill_n(reserve(size), size, 0.0);
  return data();
}

}  // namespace hymik
