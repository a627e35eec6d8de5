#include "solver/model.hpp"

namespace {

// The Hessian of η ↦ tr(exp S(η) M) at 0.
Matrix turn_hessian(const Matrix& M) { return -trace_complement((M + M.transpose()) / 2); }

}  // namespace

[[gnu::flatten]] void Model::compute(const Path& path, const Motion& motion) {
  const int n = path.intervals();
  const double H = motion.H;
  const Row zero{Matrix::Zero(), Matrix::Zero(), Matrix::Zero()};
  gradient_.assign(n + 1, Vector::Zero());
  gauss_newton_.assign(n + 1, zero);
  curvature_.assign(n + 1, zero);

  // Interval j has δπ = K η(j + 1) − Kᵀη(j), with K = (tr(X) I − X) / H.
  Matrix K_before = Matrix::Zero();
  for (int j = 0; j <= n; ++j) {
    const Motion::Node& node = motion.nodes[j];
    Matrix K = Matrix::Zero();
    if (j < n) {
      const Motion::Interval& interval = motion.intervals[j];
      K = trace_complement(interval.X) / H;
      // The Lagrangian's derivative by this interval's π.
      Vector y = node.moment - motion.nodes[j + 1].moment;
      y.z() = H * (path.nu[j] + path.penalty * interval.error);
      gradient_[j] -= K * y;
      gradient_[j + 1] += K.transpose() * y;

      const Matrix Y = hat(y / H);
      curvature_[j][0] -= turn_hessian(Y * interval.X);
      curvature_[j + 1][0] -= turn_hessian(interval.X * Y);
      curvature_[j][1] = interval.pi * y.transpose() - hat(interval.X.transpose() * y / H);

      const Vector here = -K.col(2), next = K.row(2);
      gauss_newton_[j][0] += H * path.penalty * here * here.transpose();
      gauss_newton_[j][1] += H * path.penalty * here * next.transpose();
      gauss_newton_[j + 1][0] += H * path.penalty * next * next.transpose();
    }

    const Vector U = -node.weight * e3_cross(node.moment);
    gradient_[j] += node.G.cross(U);
    curvature_[j][0] += turn_hessian(node.G * U.transpose());

    // The control's impulse by the turns of nodes j − 1, j and j + 1.
    using Slope = Eigen::Matrix<double, 2, 3>;
    const Matrix gravity = node.weight * hat(Vector::UnitZ()) * hat(node.G);
    const Slope before = K_before.transpose().topRows<2>();
    const Slope here = -(K.transpose() + K_before + gravity).topRows<2>();
    const Slope next = K.topRows<2>();
    const double weight = 1 / node.weight;
    gauss_newton_[j][0] += weight * here.transpose() * here;
    gauss_newton_[j][1] += weight * here.transpose() * next;
    if (j < n) gauss_newton_[j + 1][0] += weight * next.transpose() * next;
    if (j > 0) {
      gauss_newton_[j - 1][0] += weight * before.transpose() * before;
      gauss_newton_[j - 1][1] += weight * before.transpose() * here;
      gauss_newton_[j - 1][2] += weight * before.transpose() * next;
    }
    K_before = K;
  }
}

// Block elimination over the inner nodes, 1 to n − 1.
[[gnu::flatten]] bool Model::minimise(double share) {
  const int n = static_cast<int>(gradient_.size()) - 1;
  factor_.resize(n + 2);
  turns_.assign(n + 2, Vector::Zero());
  for (int j = 1; j <= n; ++j) {
    for (int k = 0; k < 3; ++k) {
      factor_[j][k] = gauss_newton_[j][k] + share * curvature_[j][k];
    }
    turns_[j] = -gradient_[j];
  }
  slope_ = 0;
  for (int j = 1; j < n; ++j) {
    Row& row = factor_[j];
    const Matrix pivot = (row[0] + row[0].transpose()) / 2;
    if (!is_positive_definite(pivot)) return false;
    const Matrix inverse = pivot.inverse();
    const Matrix first = inverse * row[1], second = inverse * row[2];
    const Vector turn = inverse * turns_[j];
    factor_[j + 1][0] -= row[1].transpose() * first;
    factor_[j + 1][1] -= row[1].transpose() * second;
    turns_[j + 1] -= row[1].transpose() * turn;
    if (j + 2 < n) {
      factor_[j + 2][0] -= row[2].transpose() * second;
      turns_[j + 2] -= row[2].transpose() * turn;
    }
    slope_ += turn.dot(turns_[j]);
    turns_[j] = turn;
    row[1] = first;
    row[2] = second;
  }
  turns_[n].setZero();
  for (int j = n - 1; j > 0; --j) {
    turns_[j] -= factor_[j][1] * turns_[j + 1] + factor_[j][2] * turns_[j + 2];
  }
  return true;
}
