// Each segment starts from ten unknowns: a turn η, the horizontal parts of π and μ, and κ.
// The first five are given at the start and at the target.
#include "solver/shooting.hpp"

#include "dynamics/refusal.hpp"
#include "dynamics/so3.hpp"
#include "solver/banded.hpp"

namespace {

constexpr int dimension = 10, given = 5;
using Offset = Eigen::Matrix<double, dimension, 1>;
using Jacobian = Eigen::Matrix<double, dimension, dimension>;

Offset difference(const Point& to, const Point& from) {
  Offset offset;
  offset << log_map(Matrix(to.R * from.R.transpose())), (to.pi - from.pi).head<2>(),
      (to.mu - from.mu).head<2>(), to.kappa - from.kappa;
  return offset;
}

void shift(Point& point, const Offset& offset) {
  point.R =
      (exp_quaternion(offset.head<3>()) * Quaternion(point.R)).normalized().toRotationMatrix();
  point.pi.head<2>() += offset.segment<2>(3);
  point.mu.head<2>() += offset.segment<2>(5);
  point.kappa += offset.tail<3>();
}

Tangents unit_tangents() {
  Tangents t;
  t.eta.block<3, 3>(0, 0).setIdentity();
  t.pi.block<2, 2>(0, 3).setIdentity();
  t.mu.block<2, 2>(0, 5).setIdentity();
  t.kappa.block<3, 3>(0, 7).setIdentity();
  return t;
}

Jacobian as_jacobian(const Tangents& t) {
  Jacobian jacobian;
  jacobian << t.eta.leftCols<dimension>(), t.pi.topLeftCorner<2, dimension>(),
      t.mu.topLeftCorner<2, dimension>(), t.kappa.leftCols<dimension>();
  return jacobian;
}

struct Iterate {
  std::vector<Point> points;    // where the segments start
  std::vector<Offset> defects;  // from the end of each to the start of the next, or to the target
  Table u;
  double error = infinity;

  double size() const { return u.lpNorm<Eigen::Infinity>(); }
  bool converged() const { return error <= 1e-12 * std::max(size(), 1.0); }
};

class Shooting {
 public:
  Shooting(const Problem& problem, int segments) : problem_(problem), jacobians_(segments) {
    for (long i = 0; i < segments; ++i)
      steps_.push_back(static_cast<int>(i * problem.N / segments));
  }

  Iterate first_iterate(const Path& path) const {
    Iterate iterate{points_before_kicks(problem_, path, steps_), {}, {}};
    pin_start(iterate);
    return iterate;
  }

  // Runs every segment, and renews the Jacobians if asked to.
  void sweep(Iterate& iterate, bool differentiate) {
    iterate.u.resize(problem_.N, 3);
    iterate.defects.clear();
    double squares = 0;
    for (size_t i = 0; i < steps_.size(); ++i) {
      const bool last = i + 1 == steps_.size();
      Point point = iterate.points[i];
      Tangents storage = unit_tangents();
      Tangents* tangents = differentiate ? &storage : nullptr;
      for (int k = steps_[i]; k < (last ? problem_.N : steps_[i + 1]); ++k) {
        kick(problem_.body, problem_.h, point, tangents);
        iterate.u.row(k) = point.control();
        if (k + 1 < problem_.N) drift(problem_.body, problem_.h, point, tangents);
      }
      if (differentiate) jacobians_[i] = as_jacobian(storage);
      const Point free_end{problem_.target.R, problem_.pi_end, point.mu, point.kappa};
      iterate.defects.push_back(difference(last ? free_end : iterate.points[i + 1], point));
      squares += iterate.defects.back().squaredNorm();
    }
    iterate.error = std::sqrt(squares);
  }

  // A step of Newton's iteration. The damping lets it converge where the solutions form a family,
  // as those of an axisymmetric body do.
  Iterate corrected(const Iterate& iterate, double damping) const {
    const int segments = static_cast<int>(steps_.size());
    BandedLeastSquares system(dimension * segments, damping);
    for (int i = 0; i < segments; ++i) {
      const bool last = i + 1 == segments;
      for (int row = 0; row < (last ? given : dimension); ++row) {
        BandedLeastSquares::Equation equation = BandedLeastSquares::Equation::Zero();
        equation.head<dimension>() = jacobians_[i].row(row);
        if (i == 0) equation.head<given>().setZero();
        if (!last) equation(dimension + row) = -1;
        equation(BandedLeastSquares::width) = iterate.defects[i](row);
        system.add(dimension * i, equation);
      }
    }
    const Eigen::VectorXd offsets = system.solve();
    Iterate result{iterate.points, {}, {}};
    for (int i = 0; i < segments; ++i) {
      shift(result.points[i], offsets.segment<dimension>(dimension * i));
    }
    pin_start(result);
    return result;
  }

 private:
  void pin_start(Iterate& iterate) const {
    iterate.points[0].R = problem_.R_first;
    iterate.points[0].pi = problem_.pi_start;
  }

  const Problem& problem_;
  std::vector<int> steps_;  // the first of each segment
  std::vector<Jacobian> jacobians_;
};

}  // namespace

std::optional<Table> shoot(const Problem& problem, const Path& path) {
  // In half a unit of time no error grows much.
  Shooting shooting(problem,
                    static_cast<int>(std::min<double>(2 * problem.duration() + 1, problem.N)));
  Iterate best;
  try {
    Iterate iterate = shooting.first_iterate(path);
    shooting.sweep(iterate, true);
    for (int iteration = 0; iteration < 30 && iterate.error < 10; ++iteration) {
      const double gain = iterate.error / best.error;
      if (gain < 1) best = iterate;
      // A tiny manoeuvre goes on for as long as it gains digits.
      if (best.error <= 1e-14 * best.size() || (best.converged() && gain > 0.2)) break;
      iterate = shooting.corrected(iterate, std::max(1e-2 * iterate.error, 1e-13));
      // After a short correction the old Jacobians serve as well as new ones.
      shooting.sweep(iterate, best.error > 1e-3 || gain > 0.03);
    }
  } catch (const StepTooLarge&) {
    // The iteration has diverged, and the best iterate is judged as it stands.
  }
  if (best.converged()) return std::move(best.u);
  return std::nullopt;
}
