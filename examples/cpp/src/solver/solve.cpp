// Searches on a coarse grid, ranks the cheapest minima on a finer one, and finishes by shooting.
#include "solver/solve.hpp"

#include "dynamics/refusal.hpp"
#include "solver/descent.hpp"
#include "solver/shooting.hpp"
#include "solver/starts.hpp"

namespace {

// Keeps the minima in order of cost. Symmetric copies have equal costs and count as one.
void record(std::vector<Path>& minima, Path path, double resolution) {
  const auto same = [&](const Path& other) {
    return std::abs(other.cost - path.cost) <= resolution * path.cost + 1e-20;
  };
  if (std::any_of(minima.begin(), minima.end(), same)) return;
  const auto dearer = [&](const Path& other) { return other.cost > path.cost; };
  minima.insert(std::find_if(minima.begin(), minima.end(), dearer), std::move(path));
}

// The more minima turn up, the more there may be, and the longer the search goes on.
std::vector<Path> search(Descent& descent, Starts& starts) {
  const long effort_limit = descent.effort() + 3'000'000;
  std::vector<Path> minima;
  for (size_t tries = 0; tries < 10 + 4 * minima.size() && descent.effort() < effort_limit;
       ++tries) {
    Path path = starts.next();
    if (descent.run(path, 1e-4)) record(minima, std::move(path), 1e-3);
  }
  return minima;
}

bool refine(const Problem& problem, Descent& descent, Path& path, int intervals) {
  intervals = std::min(intervals, problem.N - 1);
  if (intervals > path.intervals()) path = resampled(path, intervals);
  return descent.run(path, 1e-6);
}

// The minima that could be the cheapest, given the coarse grid's error. They share one finer grid
// where they can, so that copies show their equal costs.
std::vector<Path> shortlist(const Problem& problem, Descent& descent, std::vector<Path> coarse) {
  std::vector<Path> minima;
  for (Path& path : coarse) {
    int intervals = 4 * path.intervals();
    if (!minima.empty()) {
      if (std::sqrt(path.cost) > 1.1 * std::sqrt(minima.front().cost) + 0.02) break;
      intervals = std::max(minima.front().intervals(), 3 * path.intervals() / 2);
    }
    if (refine(problem, descent, path, intervals)) record(minima, std::move(path), 1e-5);
  }
  return minima;
}

// Where shooting fails, a finer path gives it a better guess.
std::optional<Table> finish(const Problem& problem, Descent& descent, Path path) {
  for (;;) {
    std::optional<Table> u = shoot(problem, path);
    // A replay magnifies round-off by the motion's own instability, which no control can help.
    if (u) return problem.miss(*u) <= 1e-8 ? u : std::nullopt;
    const bool finest = path.intervals() >= std::min(problem.N - 1, 1000);
    if (finest || !refine(problem, descent, path, 3 * path.intervals())) return std::nullopt;
  }
}

std::optional<Table> cheapest(const Problem& problem, Descent& descent, Starts& starts) {
  std::optional<Table> best;
  for (const Path& path : shortlist(problem, descent, search(descent, starts))) {
    if (best && path.cost > 1.02 * problem.h / 2 * best->squaredNorm()) break;
    std::optional<Table> u = finish(problem, descent, path);
    if (u && (!best || u->squaredNorm() < best->squaredNorm())) best = std::move(u);
  }
  return best;
}

// With one step or two, no attitude is free, and the momenta fix the controls.
Table forced_controls(const Problem& problem) {
  Table u(problem.N, 3);
  Vector pi = problem.pi_start;
  for (int k = 0; k < problem.N; ++k) {
    const bool last = k + 1 == problem.N;
    const Matrix& R = last ? problem.target.R : problem.R_first;
    const Vector pi_next =
        last ? problem.pi_end
             : Vector(axial(problem.target.R * problem.body.J_d * R.transpose()) / problem.h);
    const Vector moment = (pi_next - pi) / problem.h + e3_cross(R * problem.body.lever);
    u.row(k) = -R.transpose() * e3_cross(moment);
    pi = pi_next;
  }
  return u;
}

}  // namespace

Table solve(const Problem& problem, unsigned seed) {
  // At u = 0 the sensitivity can lose rank, so a target that coasting reaches is taken first.
  if (problem.coasts_to_target()) return Table::Zero(problem.N, 3);

  if (problem.N <= 2) {
    const Table u = forced_controls(problem);
    if (problem.miss(u) <= 1e-11) return problem.moment_unit() * u;
    throw Refusal("the target cannot be reached in so few steps");
  }
  Descent descent(problem);
  Starts starts(problem, seed);
  for (int round = 0; round < 4; ++round) {
    if (const auto u = cheapest(problem, descent, starts)) return problem.moment_unit() * *u;
  }
  throw Refusal("no convergence: no start led to controls that reach the target");
}
