// Lowers the cost of a path to a local minimum among the paths that conserve π₃.
#pragma once

#include <optional>

#include "solver/model.hpp"

class Descent {
 public:
  explicit Descent(const Problem& problem) : problem_(problem) {}

  // Runs to the given relative accuracy of the cost, and refines the grid where the path turns
  // too fast for it. False if no minimum was reached.
  bool run(Path& path, double accuracy);

  // Iterations times intervals, over all runs: a measure of time that is the same everywhere.
  long effort() const { return effort_; }

 private:
  // Moves along the model's minimiser. Returns how often the step was halved, or nothing if no
  // step lowers the merit.
  std::optional<int> advance(Path& path, double noise);

  const Problem& problem_;
  Model model_;
  Motion motion_, trial_motion_;
  Path trial_;
  long effort_ = 0;
};
