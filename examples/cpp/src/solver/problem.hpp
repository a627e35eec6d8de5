// The optimal control problem in the form, and the units, in which it is solved.
#pragma once

#include <vector>

#include "dynamics/integrator.hpp"

// R₁ does not depend on the controls, so what is left is N kicks with N − 1 drifts between them.
// The units make the mean of J, and the fastest rate that the data suggest, about 1. They are
// powers of two, so the change of units is exact.
class Problem {
 public:
  // Refuses a target with another π₃.
  Problem(const Body& given, double step_size, int steps, const State& from, const State& to);

  const double inertia_unit, time_unit;
  const Body body;
  const double h;
  const int N;
  const State start, target;
  const Matrix R_first;           // R₁
  const Vector pi_start, pi_end;  // inertial momenta before the first kick and after the last

  double duration() const { return (N - 1) * h; }
  double moment_unit() const { return inertia_unit / (time_unit * time_unit); }

  // How far the controls u miss the target, replayed through the integrator; infinite if they
  // cannot be replayed.
  double miss(const Table& u) const;

  // Whether u = 0 meets the target to round-off, which is relative where the motion is tiny.
  bool coasts_to_target() const;

 private:
  // The errors in attitude and in momentum.
  std::pair<double, double> errors(const Table& u) const;

  State rescaled(const State& state) const {
    return {state.R, state.Pi * (time_unit / inertia_unit)};
  }
};
