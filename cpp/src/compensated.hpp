#pragma once

namespace hymik {

// A sum that keeps what each addition rounds away (Knuth's two-sum), and so is as good as one in
// twice the precision. `long double` would not do: it is a plain double on Apple Silicon and with
// Microsoft's compiler, and is computed in software on Linux on ARM.
class CompensatedSum {
 public:
  void operator+=(double term) {
    const double sum = sum_ + term, taken = sum - sum_;
    lost_ += (sum_ - (sum - taken)) + (term - taken);
    sum_ = sum;
  }
  void operator+=(const CompensatedSum& other) {
    *this += other.sum_;
    lost_ += other.lost_;
  }
  double value() const { return sum_ + lost_; }

 private:
  double sum_ = 0, lost_ = 0;
};

}  // namespace hymik
