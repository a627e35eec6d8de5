// Searches on a coarse grid, ranks the cheapest minima on a finer one, and finishes by shooting.
#include "solver/solve.hpp"

#include "dynamics/refusal.hpp"
#include "solver/descent.hpp"
#include "solver/shooting.hpp"
#include "solver/starts.hpp"

namespace {

class Search {
 public:
  Search(const Problem& problem, unsigned seed)
      : problem_(problem), descent_(problem), starts_(problem, seed) {}

  // Tries more starts. False if they found nothing, or promised a cost that was not reached.
  bool run_round() {
    double promised = infinity;
    int intervals = 0;
    for (Path& path : coarse_minima()) {
      // What lies within the coarse grid's error of the best could still be cheaper.
      if (std::sqrt(path.cost) > 1.1 * std::sqrt(cost_) + 0.02) break;
      // Copies show their equal costs only on the same grid.
      intervals = std::max(intervals, intervals == 0 ? 4 * path.intervals() : path.intervals());
      const double coarse_cost = path.cost;
      if (!refine(path, intervals) || !finish(std::move(path))) {
        promised = std::min(promised, coarse_cost);
      }
    }
    return cost_ < 1.1 * promised;
  }

  const std::optional<Table>& best() const { return best_; }

 private:
  // In order of cost. The more minima turn up, the more there may be, and the longer this goes on.
  std::vector<Path> coarse_minima() {
    const long effort_limit = descent_.effort() + 3'000'000;
    std::vector<Path> minima;
    for (size_t tries = 0; tries < 20 + 3 * minima.size(); ++tries) {
      Path path = starts_.next();
      const auto same = [&](const Path& other) { return are_close(other.cost, path.cost, 1e-3); };
      if (descent_.run(path, 1e-4) && std::none_of(minima.begin(), minima.end(), same)) {
        minima.push_back(std::move(path));
      }
      if (descent_.effort() > effort_limit) break;
    }
    std::sort(minima.begin(), minima.end(), [](auto& a, auto& b) { return a.cost < b.cost; });
    return minima;
  }

  bool refine(Path& path, int intervals) {
    intervals = std::min(intervals, problem_.N - 1);
    if (intervals > path.intervals()) path = resampled(path, intervals);
    return descent_.run(path, 1e-6);
  }

  // Takes a refined minimum to the problem's own grid, unless it cannot improve on the best.
  bool finish(Path path) {
    const double estimate = path.cost;
    if (estimate > 1.02 * cost_ || are_close(estimate, best_estimate_, 1e-5)) return true;
    std::optional<Table> u;
    // Where shooting fails, a finer path gives it a better guess.
    while (!(u = shoot(problem_, path))) {
      const bool finest = path.intervals() >= std::min(problem_.N - 1, 1000);
      if (finest || !refine(path, 3 * path.intervals())) return false;
    }
    // A replay magnifies round-off by the motion's own instability.
    if (!(problem_.miss(*u) <= 1e-8)) return false;
    if (const double cost = problem_.h / 2 * u->squaredNorm(); cost < cost_) {
      best_ = std::move(u);
      cost_ = cost;
      best_estimate_ = estimate;
    }
    return true;
  }

  // Symmetric copies of a minimum have equal costs, and count as one.
  static bool are_close(double a, double b, double resolution) {
    return std::abs(a - b) <= resolution * std::min(a, b) + 1e-24;
  }

  const Problem& problem_;
  Descent descent_;
  Starts starts_;
  std::optional<Table> best_;
  double cost_ = infinity;
  double best_estimate_ = infinity;  // the cost of the path that led to the best
};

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
  Search search(problem, seed);
  for (int round = 0; round < 4; ++round) {
    if (search.run_round()) break;
  }
  if (search.best()) return problem.moment_unit() * *search.best();
  throw Refusal("no convergence: no controls were found whose replay reaches the target");
}
