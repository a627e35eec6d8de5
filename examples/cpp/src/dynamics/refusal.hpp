#pragma once

#include <stdexcept>

// There is no answer to give; the message names the cause.
struct Refusal : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The implicit equation has no root on the branch through F = I.
struct StepTooLarge : Refusal {
  StepTooLarge() : Refusal("h is too large for this momentum: no F on the branch through I") {}
};
