#include "check.hpp"

#include <algorithm>
#include <cmath>
#include <iostream>

#include "hymik/machine.hpp"

namespace hymik::tests {
namespace {

std::vector<Test>& all_tests() {
  static std::vector<Test> tests;
  return tests;
}

}  // namespace

Suite::Suite(std::initializer_list<Test> tests) { all_tests().insert(all_tests().end(), tests); }

void check(bool condition, const std::string& what) {
  if (!condition) throw std::logic_error(what);
}

void check_close(const Matrix& actual, const Matrix& expected, const std::string& what) {
  check(actual.rows() == expected.rows() && actual.cols() == expected.cols(), what + ": shape");
  double largest = 1;
  for (Offset i = 0; i < expected.size(); ++i) largest = std::max(largest, std::abs(expected(i)));
  for (Offset i = 0; i < expected.size(); ++i) {
    if (std::abs(actual(i) - expected(i)) <= 1e-9 * largest) continue;
    check(false, what + ": entry " + std::to_string(i) + " is " + std::to_string(actual(i)) +
                     ", not " + std::to_string(expected(i)));
  }
}

void check_close(double actual, double expected, const std::string& what) {
  check_close(Matrix::Constant(1, 1, actual), Matrix::Constant(1, 1, expected), what);
}

}  // namespace hymik::tests

// Given the name of an instruction set, it runs on that one or reports that it skipped.
int main(int count, char** arguments) {
  const std::string kernels = hymik::kernel_name();
  std::cout << "kernels: " << kernels << ", threads: " << hymik::thread_runtime() << '\n';
  if (count > 1 && kernels != arguments[1]) return 77;
  int failures = 0;
  for (const auto& [name, run] : hymik::tests::all_tests()) {
    try {
      run();
      std::cout << "ok      " << name << std::endl;
    } catch (const std::exception& error) {
      std::cout << "FAILED  " << name << ": " << error.what() << std::endl;
      ++failures;
    }
  }
  return failures > 0;
}
