#pragma once

#include "dynamics/algebra.hpp"

// A rigid body on a pivot. J is symmetric positive definite.
struct Body {
  Body(const Matrix& inertia, const Vector& m_g_rho)
      : J(inertia),
        J_inverse(refined_inverse(J)),
        J_d(J.trace() / 2 * Matrix::Identity() - J),
        lever(m_g_rho) {}

  Matrix J;
  Matrix J_inverse;
  Matrix J_d;
  Vector lever;  // m g ρ: gravity enters in no other way
};
