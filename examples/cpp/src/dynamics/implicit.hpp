// The integrator's implicit equation, h S(Π) = F J_d − J_d Fᵀ.
#pragma once

#include "dynamics/body.hpp"

// F − I on the branch through F = I; throws StepTooLarge.
// Kept apart from I, a small rotation keeps its digits and R does not drift.
Matrix attitude_increment(const Body& body, double h, const Vector& Pi);

// K = tr(F J_d) I − F J_d for F = I + increment, so that ℬ = h Fᵀ K⁻¹. At rest K = J.
inline Matrix discrete_inertia(const Body& body, const Matrix& increment) {
  return body.J + trace_complement(increment * body.J_d);
}

// Whether all eigenvalues of K have positive real parts. The roots differ in the signs of the
// eigenvalues of F J_d, so at most one passes: that on the branch through I.
bool is_principal(const Matrix& K);
