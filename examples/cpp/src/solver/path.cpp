#include "solver/path.hpp"

[[gnu::flatten]] void Motion::compute(const Problem& problem, const Path& path) {
  const int n = path.intervals();
  H = problem.duration() / n;
  intervals.resize(n);
  nodes.resize(n + 1);
  cost = violation = work = 0;
  double least_cosine = 1;
  Matrix R = path.nodes[0].toRotationMatrix();
  Vector pi_before = problem.pi_start;
  for (int j = 0; j <= n; ++j) {
    Node& node = nodes[j];
    node.weight = j == 0 || j == n ? (H + problem.h) / 2 : H;
    node.G = R * problem.body.lever;
    Vector pi = problem.pi_end;
    if (j < n) {
      const Matrix R_next = path.nodes[j + 1].toRotationMatrix();
      const Matrix X = R_next * problem.body.J_d * R.transpose();
      pi = axial(X) / H;
      const double error = pi.z() - problem.pi_start.z();
      intervals[j] = {X, pi, error};
      violation += H * error * error / 2;
      work += H * path.nu[j] * error;
      least_cosine = std::min(least_cosine, path.nodes[j].dot(path.nodes[j + 1]));
      R = R_next;
    }
    node.moment = (pi - pi_before) / node.weight + e3_cross(node.G);
    node.moment.z() = 0;
    cost += node.weight * node.moment.squaredNorm() / 2;
    pi_before = pi;
  }
  largest_turn = 2 * std::acos(least_cosine);
}

Path resampled(const Path& path, int intervals) {
  const int n = path.intervals();
  Path result{{}, {}, path.penalty, path.cost};
  // The controls are second differences of the nodes, so these are interpolated by cubics.
  for (int j = 0; j <= intervals; ++j) {
    const double x = static_cast<double>(j) * n / intervals;
    const int first = std::max(std::min(static_cast<int>(x) - 1, n - 3), 0);
    const int last = std::min(first + 3, n);
    Eigen::Vector4d sum = Eigen::Vector4d::Zero();
    for (int i = first; i <= last; ++i) {
      double weight = 1;
      for (int k = first; k <= last; ++k) weight *= k == i ? 1 : (x - k) / (i - k);
      sum += weight * path.nodes[i].coeffs();
    }
    result.nodes.emplace_back(sum.normalized());
  }
  for (int j = 0; j < intervals; ++j) {
    result.nu.push_back(path.nu[static_cast<int>((j + 0.5) * n / intervals)]);
  }
  return result;
}

std::vector<Point> points_before_kicks(const Problem& problem, const Path& path,
                                       const std::vector<int>& steps) {
  Motion motion;
  motion.compute(problem, path);
  const double H = motion.H;
  std::vector<Point> points;
  for (const int step : steps) {
    const double t = step * problem.h;
    const int j = std::min(static_cast<int>(t / H), path.intervals() - 1);
    // The flow just after node j: μ is minus the moment, and a drift changes it by H K⁻¹κ.
    const Vector mu = -motion.nodes[j].moment;
    const Vector change = -motion.nodes[j + 1].moment - mu + H * path.nu[j] * Vector::UnitZ();
    const Vector kappa = trace_complement(motion.intervals[j].X) * change / H;
    Point point{path.nodes[j].toRotationMatrix(), motion.intervals[j].pi, mu, kappa};
    // Grids agree to second order in the middle of a kick.
    const double rest = t - j * H;
    kick(problem.body, (rest - H) / 2, point);
    drift(problem.body, rest, point);
    kick(problem.body, (rest - problem.h) / 2, point);
    point.pi.z() = problem.pi_start.z();
    points.push_back(point);
  }
  return points;
}
