// Seeded first guesses of a path.
#pragma once

#include <random>

#include "solver/path.hpp"

class Starts {
 public:
  Starts(const Problem& problem, unsigned seed);

  Path next();

 private:
  double uniform(double low, double high);
  std::vector<Quaternion> coasting_route();
  std::vector<Quaternion> direct_route() const;
  void add_swing(Path& path, double amplitude);
  std::vector<double> lacking_yaw(const Path& path) const;
  void spread_yaw(Path& path, int extra_turns) const;
  double loop_area(const Path& path) const;

  const Problem& problem_;
  std::mt19937 random_;
  int intervals_;
  int count_ = 0;
  // The motion without control, at the nodes: that from the start, and that into the target.
  std::vector<Quaternion> outbound_, inbound_;
};
