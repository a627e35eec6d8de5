// The method of multipliers, with a line-search Newton iteration inside.
#include "solver/descent.hpp"

#include "dynamics/implicit.hpp"

namespace {

// In radians. Beyond a turn of about 1 in an interval, sin θ is no longer θ, and a coarse grid
// offers cheap manoeuvres that the problem does not have.
constexpr double resolved_turn = 0.9;
constexpr double longest_step = 0.7;
constexpr int most_intervals = 500;

double merit(const Path& path, const Motion& motion) {
  return motion.cost + motion.work + path.penalty * motion.violation;
}

// The round-off of a momentum that comes from two attitudes.
double blur(const Motion& motion) { return 4 * epsilon / motion.H; }

double merit_noise(const Path& path, const Motion& motion) {
  double gain = 0;
  for (const Motion::Node& node : motion.nodes) {
    gain += node.moment.lpNorm<1>() + blur(motion) / node.weight;
  }
  for (const double nu : path.nu) gain += motion.H * (std::abs(nu) + blur(motion) * path.penalty);
  return gain * blur(motion);
}

bool conserves_to_round_off(const Motion& motion) {
  return std::all_of(motion.intervals.begin(), motion.intervals.end(), [&](const auto& interval) {
    return std::abs(interval.error) <= blur(motion);
  });
}

void turn_nodes(const Path& path, const std::vector<Vector>& turns, double fraction, Path& turned) {
  for (int j = 1; j < path.intervals(); ++j) {
    const Vector half = fraction / 2 * turns[j];
    turned.nodes[j] = (Quaternion(1, half.x(), half.y(), half.z()) * path.nodes[j]).normalized();
  }
}

bool stays_on_branch(const Motion& motion) {
  return motion.largest_turn < 2 &&
         std::all_of(
             motion.intervals.begin(), motion.intervals.end(),
             [](const auto& interval) { return is_principal(trace_complement(interval.X)); });
}

double more_caution(double caution, double factor) {
  return std::clamp(factor * caution, 0.02, 1.0);
}

}  // namespace

std::optional<int> Descent::advance(Path& path, double noise) {
  double longest = 0;
  for (const Vector& turn : model_.turns()) longest = std::max(longest, turn.squaredNorm());
  double fraction = std::min(1.0, longest_step / std::sqrt(longest));
  const double ceiling = merit(path, motion_) + noise;
  trial_ = path;
  for (int halvings = 0; halvings < 12; ++halvings, fraction /= 2) {
    turn_nodes(path, model_.turns(), fraction, trial_);
    trial_motion_.compute(problem_, trial_);
    if (merit(trial_, trial_motion_) <= ceiling - 0.1 * fraction * model_.slope() &&
        (stays_on_branch(trial_motion_) || !stays_on_branch(motion_))) {
      std::swap(path.nodes, trial_.nodes);
      std::swap(motion_, trial_motion_);
      return halvings;
    }
  }
  return std::nullopt;
}

bool Descent::run(Path& path, double accuracy) {
  motion_.compute(problem_, path);
  // The share of the curvature that the Hessian leaves out: 1 is Gauss–Newton, 0 is Newton.
  double caution = path.cost == infinity ? 1 : 0;
  double last_violation = infinity;
  for (int iteration = 0; iteration < 200; ++iteration) {
    effort_ += path.intervals();
    if (path.intervals() < problem_.N - 1 &&
        (motion_.largest_turn > resolved_turn || !stays_on_branch(motion_))) {
      if (path.intervals() > most_intervals) return false;
      path = resampled(path, std::min(path.intervals() * 3 / 2, problem_.N - 1));
      motion_.compute(problem_, path);
      continue;
    }

    model_.compute(path, motion_);
    while (!model_.minimise(1 - caution)) {
      if (caution == 1) return false;
      caution = more_caution(caution, 4);
    }
    const double noise = merit_noise(path, motion_);
    const std::optional<int> halvings = advance(path, noise);
    if (!halvings) return false;
    if (*halvings == 0) caution /= 4;
    if (*halvings > 1) caution = more_caution(caution, 2);

    // The multipliers move once the error in π₃ matters more than what Newton still has to gain.
    const double negligible = accuracy * motion_.cost + noise;
    const double breach = path.penalty * motion_.violation;
    if (model_.slope() > std::max(breach / 2, negligible)) continue;
    path.cost = std::max(merit(path, motion_), 0.0);
    for (int j = 0; j < path.intervals(); ++j) {
      path.nu[j] += path.penalty * motion_.intervals[j].error;
    }
    const bool conserves = breach <= accuracy * motion_.cost || conserves_to_round_off(motion_);
    if (conserves && model_.slope() <= negligible) return true;
    if (motion_.violation > last_violation / 10) path.penalty *= 4;
    last_violation = motion_.violation;
    motion_.compute(problem_, path);
  }
  return false;
}
