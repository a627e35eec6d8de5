// The quadratic model of a path's augmented Lagrangian, cost + work + penalty · violation,
// in the turns η of the inner nodes: R becomes exp S(η) R.
#pragma once

#include <array>

#include "solver/path.hpp"

class Model {
 public:
  void compute(const Path& path, const Motion& motion);

  // Minimises the model whose Hessian is the Gauss–Newton part, which is positive definite, plus
  // a share of the remaining curvature. False if that sum is not positive definite.
  bool minimise(double share);

  // Of the last minimiser: the turn of each node, and the fall that the gradient alone predicts.
  const std::vector<Vector>& turns() const { return turns_; }
  double slope() const { return slope_; }

 private:
  // Row j of a symmetric block-pentadiagonal matrix: the blocks (j, j), (j, j + 1), (j, j + 2).
  using Row = std::array<Matrix, 3>;

  std::vector<Vector> gradient_, turns_;
  std::vector<Row> gauss_newton_, curvature_, factor_;
  double slope_ = 0;
};
