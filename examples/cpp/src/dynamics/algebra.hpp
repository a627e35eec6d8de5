// The small vectors and matrices that everything else is written in.
#pragma once

#include <Eigen/Geometry>
#include <limits>

using Vector = Eigen::Vector3d;
using Matrix = Eigen::Matrix3d;
using Quaternion = Eigen::Quaterniond;
using Vector6 = Eigen::Matrix<double, 6, 1>;
using Matrix6 = Eigen::Matrix<double, 6, 6>;
using Table = Eigen::Matrix<double, Eigen::Dynamic, 3, Eigen::RowMajor>;

constexpr double epsilon = std::numeric_limits<double>::epsilon();
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double half_turn = 3.14159265358979323846;

// S(x), with S(x) y = x × y.
inline Matrix hat(const Vector& x) {
  Matrix S = Matrix::Zero();
  S(1, 2) = -(S(2, 1) = x.x());
  S(2, 0) = -(S(0, 2) = x.y());
  S(0, 1) = -(S(1, 0) = x.z());
  return S;
}

// The x with S(x) = X − Xᵀ.
inline Vector axial(const Matrix& X) {
  return {X(2, 1) - X(1, 2), X(0, 2) - X(2, 0), X(1, 0) - X(0, 1)};
}

// tr(X) I − X.
inline Matrix trace_complement(const Matrix& X) {
  Matrix K = -X;
  K.diagonal() = Vector(X(1, 1) + X(2, 2), X(0, 0) + X(2, 2), X(0, 0) + X(1, 1));
  return K;
}

// Cofactors alone can lose cond² digits; one step of refinement brings that back to cond.
inline Matrix refined_inverse(const Matrix& K) {
  const Matrix X = K.inverse();
  return X + X * (Matrix::Identity() - K * X);
}

// For a symmetric M.
inline bool is_positive_definite(const Matrix& M) {
  return M(0, 0) > 0 && M(0, 0) * M(1, 1) > M(0, 1) * M(0, 1) && M.determinant() > 0;
}

// e₃ × x.
inline Vector e3_cross(const Vector& x) { return {-x.y(), x.x(), 0}; }

// The norm, without underflow or overflow of the squares.
inline double length(const Vector& x) { return std::hypot(x.x(), x.y(), x.z()); }
