// The latent variables in coordinates z that are close to standard normal, for MCMC.
//
// Each predictor's log likelihood ℓ is stood in for by a quadratic in d = η − centre,
//
//     q(η) = Σ g d − ½ w d²,        η = Ax + offsets.
//
// With the prior exp(−½x'Qx), that makes a Gaussian N(m, Σ). For a root SS' = Σ and x = m + Sz,
//
//     exp(ℓ(η) − ½x'Qx) dx  ∝  mass · exp(ℓ(η) − q(η)) · N(z; 0, I) dz,
//     log mass = q(Am + offsets) − ½m'Qm + ½log|Σ|.
//
// This holds for any quadratic, however poor. S has more columns than its rank, which adds
// coordinates that move nothing.
#pragma once

#include "hymik/engine.hpp"
#include "hymik/slopes.hpp"

namespace hymik {

struct Placed {
  Vector x;
  Vector eta;        // (observed)
  double quadratic;  // q(η)
};

struct Travelled {
  Vector z, momentum;
  double before, after;  // ½|z|² + ½|momentum|² at the two ends; infinite after an overflow
};

// It owns a factor, and is to be used by one thread at a time.
class Whitened {
 public:
  // `offsets` (observed)
  Whitened(std::shared_ptr<const EnginePlan> plan, Vector offsets);

  // The length of z.
  int size() const { return engine_.noise_size(); }

  // Takes any plan of the family, Q's coefficients, and the rows (centre, g, w) of `quadratic`.
  // Returns the log mass.
  double condition(std::shared_ptr<const EnginePlan> plan, const VectorView& coefficients,
                   const MatrixView& quadratic);
  Placed place(const VectorView& z) const;
  // A z that places x, with standard normal `noise` in the coordinates that move nothing.
  Vector locate(const VectorView& x, const VectorView& noise) const;
  // Hamiltonian dynamics for the time `steps` · `step`. The Gaussian's part is an exact rotation,
  // and ℓ − q gives a kick in the middle of each step. Whatever `slopes` returns, the map keeps
  // volumes and is undone by turning the momentum round.
  Travelled travel(Vector z, Vector momentum, int steps, double step, const Slopes& slopes) const;

 private:
  Vector predictors(const Vector& x) const;
  double quadratic_at(const Vector& eta) const;

  std::shared_ptr<const EnginePlan> plan_;
  Engine engine_;
  Vector offsets_, coefficients_, centres_, slopes_, weights_, mean_;
};

}  // namespace hymik
