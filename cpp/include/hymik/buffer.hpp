#pragma once

#include <cstddef>
#include <memory>

namespace hymik {

// Uninitialised doubles on a cache line's boundary, in huge pages where the system has them.
class Buffer {
 public:
  // Makes room for `size` values. The old contents are lost if it has to grow.
  double* reserve(std::size_t size);
  double* zeros(std::size_t size);
  double* data() const { return data_.get(); }

 private:
  struct Release {
    std::size_t alignment;
    void operator()(double* data) const;
  };
  std::unique_ptr<double, Release> data_{nullptr, Release{0}};
  std::size_t capacity_ = 0;
};

}  // namespace hymik
