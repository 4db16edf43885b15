// The little that the tests need of a framework. A failed check throws.
#pragma once

#include <initializer_list>

#include "hymik/types.hpp"

namespace hymik::tests {

struct Test {
  const char* name;
  void (*run)();
};

// Adds a file's tests to those that main() runs.
struct Suite {
  Suite(std::initializer_list<Test> tests);
};

void check(bool condition, const std::string& what);
// Equal shapes, and no difference above 1e-9 of the largest expected entry, or of one.
void check_close(const Matrix& actual, const Matrix& expected, const std::string& what);
void check_close(double actual, double expected, const std::string& what);

// Returns the error, so that a test can look at it.
template <class Error, class Call>
Error check_throws(Call call, const std::string& what) {
  try {
    call();
  } catch (const Error& error) {
    return error;
  }
  throw std::logic_error(what + " was accepted");
}

}  // namespace hymik::tests
