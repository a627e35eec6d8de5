// The exponential and the logarithm of SO(3), by way of unit quaternions.
#pragma once

#include "dynamics/algebra.hpp"

Quaternion exp_quaternion(const Vector& v);
Matrix exp_map(const Vector& v);

// The rotation vector of length π at most.
Vector log_map(const Quaternion& q);
Vector log_map(const Matrix& R);

bool is_rotation(const Matrix& R);
