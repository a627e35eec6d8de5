#pragma once

#include "protocol/values.hpp"

// The result of the handshake or of one of the nine functions; throws Refusal.
Json call(const std::string& name, const Json& arguments);
