// The extremal flow and its tangent, in the inertial frame.
//
// With π = RΠ, μ = Rλ² and κ = R(Π × λ² − λ¹), a step of the paper's necessary conditions is a
// drift and then a kick, both explicit once F is known. The kick leaves π₃ alone and nothing
// depends on μ₃, the multipliers' gauge, so the symmetry drops out exactly.
#pragma once

#include "dynamics/body.hpp"

struct Point {
  Matrix R;
  Vector pi, mu, kappa;

  Vector control() const { return R.transpose() * e3_cross(mu); }
};

// Variations of a Point, one to a column, with δR = S(η) R.
struct Tangents {
  static constexpr int capacity = 12;  // the ten that shooting needs, in whole vector registers
  using Block = Eigen::Matrix<double, 3, capacity, Eigen::RowMajor>;

  Block eta = Block::Zero(), pi = Block::Zero(), mu = Block::Zero(), kappa = Block::Zero();
};

// Free rotation for a time h; throws StepTooLarge.
void drift(const Body& body, double h, Point& point, Tangents* tangents = nullptr);

// The impulse of gravity and of the control over a time h.
void kick(const Body& body, double h, Point& point, Tangents* tangents = nullptr);
