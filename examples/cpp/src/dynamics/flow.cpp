#include "dynamics/flow.hpp"

#include "dynamics/implicit.hpp"

// R' = R F,  μ' = μ + d,  κ' = κ + π × d,  where K d = h κ, K = tr(X) I − X and X = R' J_d Rᵀ.
[[gnu::flatten]] void drift(const Body& body, double h, Point& point, Tangents* tangents) {
  const Matrix R = point.R;
  const Matrix increment = attitude_increment(body, h, R.transpose() * point.pi);
  const Matrix K_inverse = refined_inverse(discrete_inertia(body, increment));
  const Vector d = h * (R * (K_inverse * (R.transpose() * point.kappa)));
  point.R += R * increment;
  point.mu += d;
  point.kappa += point.pi.cross(d);
  if (!tangents) return;

  // The implicit equation varies as K η' − Kᵀη = h δπ, and X as δX = S(η') X − X S(η).
  Tangents& t = *tangents;
  const Matrix W = R * K_inverse * R.transpose();
  const Matrix X = point.R * body.J_d * R.transpose();
  const Matrix by_turn = h * d * point.pi.transpose() - hat(X * d);
  const Matrix by_eta = X * hat(d) - hat(X * d);
  const Vector pi = point.pi;
  for (int i = 0; i < Tangents::capacity; ++i) {
    const Vector eta = t.eta.col(i), delta_pi = t.pi.col(i), delta_kappa = t.kappa.col(i);
    const Vector turn = W * Vector(h * (delta_pi + pi.cross(eta)));
    const Vector delta_d = W * Vector(h * delta_kappa + by_turn * turn + by_eta * eta);
    t.eta.col(i) += turn;
    t.mu.col(i) += delta_d;
    t.kappa.col(i) += pi.cross(delta_d) + delta_pi.cross(d);
  }
}

// π' = π + h e₃ × (U − G),  κ' = κ + h G × U,  where G = R m g ρ and U = R u = e₃ × μ.
[[gnu::flatten]] void kick(const Body& body, double h, Point& point, Tangents* tangents) {
  const Vector G = point.R * body.lever;
  const Vector U = e3_cross(point.mu);
  point.pi += h * e3_cross(U - G);
  point.kappa += h * G.cross(U);
  if (!tangents) return;

  Tangents& t = *tangents;
  for (int i = 0; i < Tangents::capacity; ++i) {
    const Vector delta_G = Vector(t.eta.col(i)).cross(G), delta_U = e3_cross(t.mu.col(i));
    t.pi.col(i) += h * e3_cross(delta_U - delta_G);
    t.kappa.col(i) += h * (G.cross(delta_U) + delta_G.cross(U));
  }
}
