// Most designs only add effects up. Their loops are compiled apart, and read no values.
#pragma once

#include "hymik/design.hpp"

namespace hymik {

struct Ones {
  double operator[](int) const { return 1; }
};

// Calls body(z), where z[e] is the value of Z's entry e.
template <class Body>
void with_values(const Design& design, Body body) {
  if (design.entry_values().size() == 0) {
    body(Ones{});
  } else {
    body(design.entry_values().data());
  }
}

}  // namespace hymik
