// The Lie group variational integrator and its linearisation.
#pragma once

#include "dynamics/body.hpp"

struct State {
  Matrix R;
  Vector Pi;
};

struct Linearization {
  Matrix A, B, C, D;
};

State step(const Body& body, double h, const State& state, const Vector& u);

Linearization linearize(const Body& body, double h, const State& state);
