// A manoeuvre given by its attitudes alone, on a grid that may be coarser than the problem's.
//
// Two attitudes give the momentum between them explicitly, and two momenta the control, so a
// path needs no integration and no instability can harm it. With N − 1 intervals it is the
// problem itself; with fewer, it approximates the problem to second order.
#pragma once

#include "dynamics/flow.hpp"
#include "solver/problem.hpp"

struct Path {
  std::vector<Quaternion> nodes;  // from R₁ to the target, without a jump of sign
  std::vector<double> nu;         // for each interval, the multiplier of its π₃
  double penalty = 0;             // the weight of the squared errors in π₃
  double cost = infinity;         // until a descent has found it

  int intervals() const { return static_cast<int>(nu.size()); }
};

// What follows from a path by inverse dynamics, in the inertial frame.
struct Motion {
  struct Interval {
    Matrix X;  // R' J_d Rᵀ
    Vector pi;
    double error;  // in π₃
  };
  struct Node {
    double weight;  // the length of the kick
    Vector G;       // R m g ρ
    Vector moment;  // the control's, which is horizontal
  };

  void compute(const Problem& problem, const Path& path);

  double H;
  std::vector<Interval> intervals;
  std::vector<Node> nodes;
  double cost;
  double violation;     // Σ H error² / 2
  double work;          // Σ H ν error
  double largest_turn;  // the angle of the longest interval
};

// The same path on another number of intervals.
Path resampled(const Path& path, int intervals);

// The states and multipliers of a stationary path, just before the kicks of the given steps.
// Step 0 is at R₁.
std::vector<Point> points_before_kicks(const Problem& problem, const Path& path,
                                       const std::vector<int>& steps);
