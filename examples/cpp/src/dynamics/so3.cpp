#include "dynamics/so3.hpp"

Quaternion exp_quaternion(const Vector& v) {
  const double half_angle = length(v / 2);
  const Vector part = v / 2 * (half_angle > 0 ? std::sin(half_angle) / half_angle : 1);
  return {std::cos(half_angle), part.x(), part.y(), part.z()};
}

Matrix exp_map(const Vector& v) {
  const Quaternion q = exp_quaternion(v);
  const Matrix S = hat(q.vec());
  // Dividing by |q|² keeps the rounding of q out of RᵀR − I.
  return Matrix::Identity() + 2 / q.squaredNorm() * (q.w() * S + S * S);
}

Vector log_map(const Quaternion& q) {
  const double sine = length(q.vec());
  if (sine == 0) return Vector::Zero();
  const double angle = 2 * std::atan2(sine, std::abs(q.w()));
  Vector v = q.vec() * std::copysign(angle / sine, q.w());
  while (v.norm() > half_turn) v *= 1 - epsilon;
  return v;
}

Vector log_map(const Matrix& R) { return log_map(Quaternion(R)); }

bool is_rotation(const Matrix& R) {
  // Wide enough for the drift of any long run, and for matrices that passed through float32.
  constexpr double slack = 1e-6;
  return (R.transpose() * R - Matrix::Identity()).norm() <= slack && R.determinant() > 0;
}
