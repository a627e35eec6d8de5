#pragma once

#include <optional>

#include "solver/path.hpp"

// The controls of the extremal next to a stationary path, on the problem's own grid and to
// round-off, by multiple shooting. Nothing if the iteration does not converge.
std::optional<Table> shoot(const Problem& problem, const Path& path);
