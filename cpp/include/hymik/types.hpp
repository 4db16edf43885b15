// Types and errors shared by the whole core.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cstdint>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace hymik {

using Offset = std::int64_t;  // a position in a factor's storage, which may pass 2^31
using Indices = std::vector<int>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using IndexMatrix = Eigen::Matrix<int, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using SparseMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor, int>;
using VectorView = Eigen::Ref<const Vector>;
using MatrixView = Eigen::Ref<const Matrix>;

// How one call may run. No result depends on the number of threads, not even in its last bit.
struct Execution {
  int threads = 1;
  // Called now and then during long work, on the calling thread. It throws to cancel the call.
  std::function<void()> poll;
};

// A factorisation met a pivot that is not positive. `variable` is in the caller's numbering.
class NotPositiveDefinite : public std::runtime_error {
 public:
  NotPositiveDefinite(const std::string& message, int variable)
      : std::runtime_error(message), variable(variable) {}
  int variable;
};

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

template <class Container>
int count(const Container& items) {
  return static_cast<int>(items.size());
}

}  // namespace hymik
