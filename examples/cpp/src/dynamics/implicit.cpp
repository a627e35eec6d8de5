// With F = (I + S(f)) (I − S(f))⁻¹ and a = hΠ/2, the equation is quadratic:
// J f = a + a × f + (a·f) f.
#include "dynamics/implicit.hpp"

#include <optional>

#include "dynamics/refusal.hpp"

namespace {

Vector right_side(const Vector& a, const Vector& f) { return a + a.cross(f) + a.dot(f) * f; }

Matrix cayley_jacobian(const Matrix& J, const Vector& a, const Vector& f) {
  Matrix D = J - hat(a) - f * a.transpose();
  D.diagonal().array() -= a.dot(f);
  return D;
}

Matrix cayley_increment(const Vector& f) {
  const Matrix S = hat(f);
  return 2 / (1 + f.squaredNorm()) * (S + S * S);
}

[[gnu::flatten]] std::optional<Vector> newton_root(const Matrix& J, const Vector& a, Vector f) {
  // At the end of the branch the root is double, and an iteration gains only one bit.
  for (int iteration = 0; iteration < 40; ++iteration) {
    const Vector residual = J * f - right_side(a, f);
    const Vector correction = cayley_jacobian(J, a, f).inverse() * residual;
    const double size = f.lpNorm<1>();
    if (correction.lpNorm<1>() <= 1e-11 * size) return f - correction;
    // Otherwise a residual at round-off means that the correction is magnified noise.
    if (residual.lpNorm<1>() <= epsilon * J.trace() * size) return f;
    f -= correction;
  }
  return std::nullopt;
}

// Follows the root of t·a from t = 0 to 1. Each stride is so short that Newton's map contracts
// on a ball around the last root, so the branch is never left; the strides vanish where it ends.
[[gnu::noinline]] Vector continued_root(const Matrix& J, const Vector& a) {
  Vector f = Vector::Zero();
  double t = 0;
  for (int strides = 0; strides < 1'000'000; ++strides) {
    const Matrix D_inverse = cayley_jacobian(J, t * a, f).inverse();
    const Vector slope = D_inverse * right_side(a, f);
    const double stride =
        0.5 / (D_inverse.norm() * a.norm() * (1 + 2 * f.norm() + 4 * slope.norm()));
    const double next = std::min(t + stride, 1.0);
    if (!(next > t)) break;
    const std::optional<Vector> root = newton_root(J, next * a, f + (next - t) * slope);
    if (!root) break;
    if (next == 1) return *root;
    f = *root;
    t = next;
  }
  throw StepTooLarge();
}

}  // namespace

[[gnu::flatten]] bool is_principal(const Matrix& K) {
  // The Routh–Hurwitz conditions.
  const double trace = K.trace(), determinant = K.determinant();
  const double minors = (trace * trace - K.cwiseProduct(K.transpose()).sum()) / 2;
  return trace > 0 && determinant > 0 && trace * minors > determinant;
}

[[gnu::flatten]] Matrix attitude_increment(const Body& body, double h, const Vector& Pi) {
  const Vector a = h / 2 * Pi;
  const Vector guess = body.J_inverse * right_side(a, body.J_inverse * a);
  if (const std::optional<Vector> f = newton_root(body.J, a, guess)) {
    const Matrix increment = cayley_increment(*f);
    if (is_principal(discrete_inertia(body, increment))) return increment;
  }
  return cayley_increment(continued_root(body.J, a));
}
