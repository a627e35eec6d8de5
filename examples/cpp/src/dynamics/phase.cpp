// The phase is the yaw of a body that follows the loop with π₃ = 0. On a great arc with normal n
// the body turns about −n, and spins about Γ at the rate ΓᵀJn / ΓᵀJΓ. Composing the turns and
// integrating the spin needs no enclosed surface and no chart, so no loop is special.
#include "dynamics/phase.hpp"

#include "dynamics/refusal.hpp"
#include "dynamics/so3.hpp"

namespace {

// ∫ ΓᵀJn / ΓᵀJΓ along the arc that leaves `from` about n, in closed form.
double spin_along_arc(const Matrix& J, const Vector& from, const Vector& n, double angle) {
  // Take Γ = x cos t + y sin t, with x and y such that ΓᵀJΓ = p cos² t + q sin² t and p ≥ q.
  const Vector ahead = n.cross(from);
  const double t0 =
      -std::atan2(2 * from.dot(J * ahead), from.dot(J * from) - ahead.dot(J * ahead)) / 2;
  const Vector x = from * std::cos(t0) - ahead * std::sin(t0);
  const Vector y = n.cross(x);
  const double p = x.dot(J * x), q = y.dot(J * y);
  // The floor takes a circular section to its limit without a branch.
  const double gap = std::max(p - q, epsilon * epsilon * p);
  const double t1 = t0 + angle, middle = t0 + angle / 2, chord = 2 * std::sin(angle / 2);

  // The antiderivatives are an artanh and an arctan. Each difference is taken inside the
  // function, so that short arcs keep their digits.
  const double k = std::sqrt(gap / p);
  const double rise = k * chord * std::cos(middle);
  const auto [low, high] = std::minmax({k * std::sin(t0), k * std::sin(t1)});
  const double logarithm = std::log1p(2 * std::abs(rise) / ((1 - high) * (1 + low)));
  const double cosine_integral = std::copysign(logarithm, rise) / (2 * k * p);

  const double l = std::sqrt(gap / q);
  const double fall = l * chord * std::sin(middle);
  const double sine_integral = std::atan2(fall, 1 + l * l * std::cos(t0) * std::cos(t1)) / (l * q);

  return x.dot(J * n) * cosine_integral + y.dot(J * n) * sine_integral;
}

Vector direction(const Vector& row) {
  if (!(std::abs(row.norm() - 1) <= 1e-6)) throw Refusal("a row of Gamma is not a unit vector");
  return row.normalized();
}

}  // namespace

double geometric_phase(const Body& body, const Table& Gamma) {
  if (Gamma.rows() == 0) throw Refusal("Gamma has no rows");
  Quaternion turn = Quaternion::Identity();
  double spin = 0;
  for (Eigen::Index i = 0; i < Gamma.rows(); ++i) {
    const Vector from = direction(Gamma.row(i));
    const Vector to = direction(Gamma.row((i + 1) % Gamma.rows()));
    const double apart = length(to - from), together = length(to + from);
    if (together <= 4 * epsilon) throw Refusal("no single arc joins opposite rows of Gamma");
    // The shorter of the difference and the sum gives the normal without cancellation.
    const Vector normal = from.cross(apart < together ? Vector(to - from) : Vector(to + from));
    if (length(normal) == 0) continue;
    const Vector n = normal / length(normal);
    const double angle = 2 * std::atan2(apart, together);
    turn *= exp_quaternion(-angle * n);
    spin = std::remainder(spin + spin_along_arc(body.J, from, n, angle), 2 * half_turn);
  }
  return std::remainder(log_map(turn).dot(direction(Gamma.row(0))) + spin, 2 * half_turn);
}
