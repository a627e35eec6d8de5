#include "solver/starts.hpp"

#include "dynamics/refusal.hpp"
#include "dynamics/so3.hpp"

namespace {

// Much less, and the first iterations flatten every swing into a plain yaw.
constexpr double least_penalty = 20;

// The attitudes at the nodes of a motion without control, backward in time if direction is −1.
// It stops where a step has no solution.
std::vector<Quaternion> coast(const Problem& problem, int intervals, const Matrix& R,
                              const Vector& pi, double direction) {
  const int substeps = std::clamp((problem.N - 1) / intervals, 1, 4);
  const double h = direction * problem.duration() / (intervals * substeps);
  std::vector<Quaternion> nodes{Quaternion(R).normalized()};
  Point point{R, pi, Vector::Zero(), Vector::Zero()};
  kick(problem.body, (direction * problem.h - h) / 2, point);
  try {
    for (int k = 1; k <= intervals * substeps; ++k) {
      kick(problem.body, h, point);
      drift(problem.body, h, point);
      if (k % substeps == 0) nodes.push_back(Quaternion(point.R).normalized());
    }
  } catch (const StepTooLarge&) {
    nodes.resize(intervals + 1, nodes.back());
  }
  return nodes;
}

// Enough intervals for the time scale of the units, and for the spin at either end.
int coarse_intervals(const Problem& problem) {
  const Matrix& J_inverse = problem.body.J_inverse;
  const double spin =
      std::max((J_inverse * problem.start.Pi).norm(), (J_inverse * problem.target.Pi).norm());
  const double wanted = std::max(16.0, 2 * problem.duration() * std::max(1.0, spin));
  return static_cast<int>(std::min({wanted, 2000.0, problem.N - 1.0}));
}

Vector vertical(const Quaternion& q) { return q.conjugate() * Vector::UnitZ(); }

double ease(double s) { return s * s * (3 - 2 * s); }

}  // namespace

Starts::Starts(const Problem& problem, unsigned seed)
    : problem_(problem),
      random_(seed),
      intervals_(coarse_intervals(problem)),
      outbound_(coast(problem, intervals_, problem.R_first, problem.pi_start, 1)),
      inbound_(coast(problem, intervals_, problem.target.R, problem.pi_end, -1)) {
  std::reverse(inbound_.begin(), inbound_.end());
}

// The standard fixes the generator's numbers, but not those of its distributions.
double Starts::uniform(double low, double high) {
  return low + (high - low) * std::ldexp(static_cast<double>(random_()), -32);
}

// Coasts out of the start and into the target, both turned so that they meet at a random node.
std::vector<Quaternion> Starts::coasting_route() {
  const int meeting = static_cast<int>(uniform(0, intervals_ + 1));
  const Vector gap = log_map(inbound_[meeting] * outbound_[meeting].conjugate());
  std::vector<Quaternion> nodes;
  for (int j = 0; j <= intervals_; ++j) {
    const double s = ease(static_cast<double>(j) / intervals_);
    nodes.push_back(j <= meeting ? exp_quaternion(s * gap) * outbound_[j]
                                 : exp_quaternion((s - 1) * gap) * inbound_[j]);
  }
  return nodes;
}

std::vector<Quaternion> Starts::direct_route() const {
  const Vector gap = log_map(inbound_.back() * outbound_.front().conjugate());
  std::vector<Quaternion> nodes;
  for (int j = 0; j <= intervals_; ++j) {
    const double s = ease(static_cast<double>(j) / intervals_);
    nodes.push_back(exp_quaternion(s * gap) * outbound_.front());
  }
  return nodes;
}

// A smooth random tilt that vanishes at both ends.
void Starts::add_swing(Path& path, double amplitude) {
  const double swings = std::min<double>(problem_.duration() / half_turn, intervals_);
  const int modes = std::max(3, static_cast<int>(swings) + 1);
  std::vector<Vector> sizes(modes, Vector::Zero());
  for (Vector& size : sizes) {
    size.x() = uniform(-1, 1);
    size.y() = uniform(-1, 1);
  }
  for (int j = 1; j < intervals_; ++j) {
    const double phase = half_turn * j / intervals_;
    Vector tilt = Vector::Zero();
    for (int k = 0; k < modes; ++k) tilt += std::sin((k + 1) * phase) * sizes[k];
    tilt *= amplitude * std::sin(phase) * std::sqrt(3.0 / modes);
    path.nodes[j] = exp_quaternion(tilt) * path.nodes[j];
  }
}

// The yaw to add to each node so that π₃ is conserved.
std::vector<double> Starts::lacking_yaw(const Path& path) const {
  const Matrix& J = problem_.body.J;
  const double H = problem_.duration() / intervals_;
  std::vector<double> yaw{0};
  for (int j = 0; j < intervals_; ++j) {
    const Vector turn = log_map(path.nodes[j].conjugate() * path.nodes[j + 1]);
    const Vector Gamma = vertical(path.nodes[j] * exp_quaternion(turn / 2));
    const double lack = H * problem_.pi_start.z() - Gamma.dot(J * turn);
    yaw.push_back(yaw.back() + lack / Gamma.dot(J * Gamma));
  }
  return yaw;
}

// Conserves π₃, but for the yaw that the target then lacks, which is spread evenly.
void Starts::spread_yaw(Path& path, int extra_turns) const {
  const std::vector<double> yaw = lacking_yaw(path);
  const double excess = std::remainder(yaw.back(), 2 * half_turn) + 2 * half_turn * extra_turns;
  for (int j = 1; j <= intervals_; ++j) {
    const double angle = yaw[j] - excess * j / intervals_;
    path.nodes[j] = exp_quaternion(angle * Vector::UnitZ()) * path.nodes[j];
    if (path.nodes[j].dot(path.nodes[j - 1]) < 0) path.nodes[j].coeffs() *= -1;
  }
}

// The area, between round-off and 1, that Γ may have to enclose. A small yaw takes a loop of
// about its own area, which a start of full size would shrink past and lose.
double Starts::loop_area(const Path& path) const {
  double travel = 0;
  for (int j = 0; j < intervals_; ++j) {
    travel += (vertical(path.nodes[j + 1]) - vertical(path.nodes[j])).norm();
  }
  const double yaw = std::remainder(lacking_yaw(path).back(), 2 * half_turn);
  return std::clamp(std::abs(yaw) + travel * travel, 1e-14, 1.0);
}

Path Starts::next() {
  const int index = count_++;
  Path path{index % 3 == 2 ? direct_route() : coasting_route(), std::vector<double>(intervals_)};
  const double area = index % 2 == 1 ? loop_area(path) : 1;
  path.penalty = least_penalty * std::exp2(uniform(0, 3)) / area;
  // The first start stays close to coasting; one in six of the later ones yaws the long way round.
  add_swing(path, index == 0 ? 0.01 : std::sqrt(area) * uniform(0.1, 1.5));
  const bool may_wind = index >= 2 && area == 1;
  spread_yaw(path, may_wind ? static_cast<int>(std::lround(uniform(-0.6, 0.6))) : 0);
  return path;
}
