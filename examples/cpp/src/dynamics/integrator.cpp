#include "dynamics/integrator.hpp"

#include "dynamics/implicit.hpp"

State step(const Body& body, double h, const State& state, const Vector& u) {
  const Matrix increment = attitude_increment(body, h, state.Pi);
  const Matrix R = state.R + state.R * increment;
  const Vector Gamma = R.row(2);
  const Vector moment = body.lever.cross(Gamma) + Gamma.cross(u);
  return {R, state.Pi + (increment.transpose() * state.Pi + h * moment)};
}

Linearization linearize(const Body& body, double h, const State& state) {
  const Matrix increment = attitude_increment(body, h, state.Pi);
  const Matrix A = Matrix::Identity() + increment.transpose();
  const Matrix B = h * A * refined_inverse(discrete_inertia(body, increment));
  const Matrix stiffness = h * hat(body.lever) * hat(A * state.R.row(2).transpose());
  return {A, B, stiffness * A, A + (hat(A * state.Pi) + stiffness) * B};
}
