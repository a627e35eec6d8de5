#include "solver/problem.hpp"

#include "dynamics/refusal.hpp"
#include "dynamics/so3.hpp"

namespace {

double power_of_two_near(double x) { return std::exp2(std::round(std::log2(x))); }

double fastest_rate(const Body& body, double T, const State& from, const State& to) {
  const double swing = std::sqrt(length(body.lever) / (body.J.trace() / 3));
  const double momentum = std::max(length(from.Pi), length(to.Pi));
  return std::max({2 * half_turn / T, swing, momentum / (body.J.trace() / 3)});
}

}  // namespace

Problem::Problem(const Body& given, double step_size, int steps, const State& from, const State& to)
    : inertia_unit(power_of_two_near(given.J.trace() / 3)),
      time_unit(power_of_two_near(1 / fastest_rate(given, steps * step_size, from, to))),
      body(given.J / inertia_unit, given.lever / moment_unit()),
      h(step_size / time_unit),
      N(steps),
      start(rescaled(from)),
      target(rescaled(to)),
      R_first(step(body, h, start, Vector::Zero()).R),
      pi_start(start.R * start.Pi),
      pi_end(target.R * target.Pi) {
  // A target taken from a long simulation carries that run's round-off.
  if (!(std::abs(pi_end.z() - pi_start.z()) <= 1e-11)) {
    throw Refusal("the target is unreachable: its vertical momentum differs from the start's");
  }
}

std::pair<double, double> Problem::errors(const Table& u) const {
  State state = start;
  try {
    for (int k = 0; k < N; ++k) state = step(body, h, state, u.row(k));
  } catch (const StepTooLarge&) {
    return {infinity, infinity};
  }
  return {length(log_map(Matrix(target.R.transpose() * state.R))), length(target.Pi - state.Pi)};
}

double Problem::miss(const Table& u) const {
  const auto [attitude, momentum] = errors(u);
  return attitude + momentum;
}

bool Problem::coasts_to_target() const {
  const auto [attitude, momentum] = errors(Table::Zero(N, 3));
  const double angle = length(log_map(start.R)) + length(log_map(target.R));
  const double impulse = length(start.Pi) + length(target.Pi) + N * h * length(body.lever) * angle;
  const double round_off = 8 * epsilon * std::sqrt(N);
  return attitude <= round_off * angle && momentum <= round_off * impulse;
}
