#pragma once

#include "dynamics/body.hpp"

// The geometric phase, in [−π, π], of the closed loop of great arcs through the rows of Gamma.
double geometric_phase(const Body& body, const Table& Gamma);
