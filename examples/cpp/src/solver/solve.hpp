#pragma once

#include "solver/problem.hpp"

// The cheapest controls found, u₁…u_N, in the units in which the problem was given.
// Refuses if none reach the target. The seed chooses the starts.
Table solve(const Problem& problem, unsigned seed);
