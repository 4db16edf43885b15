// The baseline's vectors. The wider ones are the same code, and the kernels' tests reach them.
#define HYMIK_LANES 2
#include "pack.hpp"

#include "check.hpp"

namespace hymik::tests {
namespace {

void arithmetic_by_lane() {
  double values[] = {9, 1.5, -4, 8, 0.25};
  const Pack a = load(values + 1), b = load(values + 3);
  Pack running{};
  running += a * b;
  running -= 2.0 * a;
  running *= b;
  const Pack mixed = a * a - b * b + (1.0 - a) / b + -a * 3.0 + broadcast(7);
  for (int lane = 0; lane < lanes; ++lane) {
    const double x = values[1 + lane], y = values[3 + lane];
    check(running[lane] == (x * y - 2 * x) * y, "assignments");
    check(mixed[lane] == x * x - y * y + (1 - x) / y - 3 * x + 7, "operators");
  }
  check(total(a) == -2.5, "total");
  store(values + 1, b);
  check(values[0] == 9 && values[1] == 8 && values[2] == 0.25 && values[3] == 8, "store");
}

const Suite suite{{"a pack computes lane by lane", arithmetic_by_lane}};

}  // namespace
}  // namespace hymik::tests
