// The extremal from given initial multipliers, in the paper's variables.
#pragma once

#include "dynamics/integrator.hpp"

struct Extremal {
  State end;
  Table u;
};

Extremal extremal(const Body& body, double h, int N, const State& start, const Vector6& lam0);

// Ψ¹²: (ζ_N, δΠ_N) by δλ₀.
Matrix6 sensitivity(const Body& body, double h, int N, const State& start, const Vector6& lam0);
