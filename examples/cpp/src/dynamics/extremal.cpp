#include "dynamics/extremal.hpp"

#include "dynamics/flow.hpp"

namespace {

// Step 1, where λ₀ first acts. The tangents' first six columns become the derivatives by λ₀.
Point first_point(const Body& body, double h, const State& start, const Vector6& lam0,
                  Tangents* tangents) {
  Point point{start.R, start.R * start.Pi, Vector::Zero(), Vector::Zero()};
  drift(body, h, point);
  point.mu = point.R * lam0.tail<3>();
  if (tangents) tangents->mu.middleCols<3>(3) = point.R;
  kick(body, h, point, tangents);
  point.kappa = point.pi.cross(point.mu) - point.R * lam0.head<3>();
  if (tangents) {
    tangents->kappa = hat(point.pi) * tangents->mu - hat(point.mu) * tangents->pi;
    tangents->kappa.leftCols<3>() = -point.R;
  }
  return point;
}

}  // namespace

Extremal extremal(const Body& body, double h, int N, const State& start, const Vector6& lam0) {
  Table u(N, 3);
  Point point = first_point(body, h, start, lam0, nullptr);
  u.row(0) = point.control();
  for (int k = 1; k < N; ++k) {
    drift(body, h, point);
    kick(body, h, point);
    u.row(k) = point.control();
  }
  return {{point.R, point.R.transpose() * point.pi}, std::move(u)};
}

Matrix6 sensitivity(const Body& body, double h, int N, const State& start, const Vector6& lam0) {
  Tangents tangents;
  Point point = first_point(body, h, start, lam0, &tangents);
  for (int k = 1; k < N; ++k) {
    drift(body, h, point, &tangents);
    kick(body, h, point, &tangents);
  }
  Matrix6 Psi;
  for (int column = 0; column < 6; ++column) {
    const Vector eta = tangents.eta.col(column);
    const Vector delta_pi = tangents.pi.col(column);
    Psi.col(column).head<3>() = point.R.transpose() * eta;
    Psi.col(column).tail<3>() = point.R.transpose() * (delta_pi + point.pi.cross(eta));
  }
  return Psi;
}
