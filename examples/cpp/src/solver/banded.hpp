// Linear least squares for a banded matrix, by Givens rotations, one equation at a time.
#pragma once

#include <Eigen/Core>
#include <vector>

class BandedLeastSquares {
 public:
  static constexpr int width = 20;
  // The coefficients of `width` consecutive unknowns, then the right side.
  using Equation = Eigen::Matrix<double, 1, width + 1>;

  // Starts from the equations damping · x = 0, with damping > 0.
  BandedLeastSquares(int unknowns, double damping)
      : triangle_(unknowns, damping * Equation::Unit(0)) {}

  // Equations come in the order of their first unknown.
  void add(int first, Equation equation) {
    const int end = std::min(first + width, static_cast<int>(triangle_.size()));
    for (int i = first; i < end; ++i) {
      Equation& row = triangle_[i];
      if (equation(0) != 0) {
        const double scale = 1 / std::sqrt(row(0) * row(0) + equation(0) * equation(0));
        const double c = row(0) * scale, s = equation(0) * scale;
        const Equation rotated = c * row + s * equation;
        equation = c * equation - s * row;
        row = rotated;
      }
      equation.head<width - 1>() = equation.segment<width - 1>(1).eval();
      equation(width - 1) = 0;
    }
  }

  Eigen::VectorXd solve() const {
    const int unknowns = static_cast<int>(triangle_.size());
    Eigen::VectorXd x = Eigen::VectorXd::Zero(unknowns + width);
    for (int i = unknowns - 1; i >= 0; --i) {
      const Equation& row = triangle_[i];
      x(i) = (row(width) - row.head<width>().dot(x.segment<width>(i))) / row(0);
    }
    return x.head(unknowns);
  }

 private:
  std::vector<Equation> triangle_;  // row i starts at unknown i
};
