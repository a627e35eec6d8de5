// A candidate for so3check. Replace so3_exp and so3_log by calls to your own code.
//
//     c++ -std=c++17 -O2 -o adapter adapter.cpp
//     so3check check --command ./adapter

#include <cmath>

#include "so3check.hpp"

using so3check::Arguments;
using so3check::Matrix;  // R[row][column]
using so3check::Result;
using so3check::Vector;

static double length(const Vector& v) { return std::hypot(std::hypot(v[0], v[1]), v[2]); }

static double sinc(double x) { return x == 0 ? 1 : std::sin(x) / x; }

// The rotation by the angle |v| about v.
static Matrix so3_exp(const Vector& v) {
    const Matrix S = {{{0, -v[2], v[1]}, {v[2], 0, -v[0]}, {-v[1], v[0], 0}}};
    const double angle = length(v);
    // The half angle avoids 1 - cos(angle), which cancels when the angle is small.
    const double a = sinc(angle), b = std::pow(sinc(angle / 2), 2) / 2;
    Matrix R;
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j) {
            const double square = S[i][0] * S[0][j] + S[i][1] * S[1][j] + S[i][2] * S[2][j];
            R[i][j] = (i == j) + a * S[i][j] + b * square;
        }
    return R;
}

// The rotation vector of R, of length at most pi.
static Vector so3_log(const Matrix& R) {
    const Vector sine_axis = {(R[2][1] - R[1][2]) / 2, (R[0][2] - R[2][0]) / 2,
                              (R[1][0] - R[0][1]) / 2};
    const double cosine = (R[0][0] + R[1][1] + R[2][2] - 1) / 2;
    const double angle = std::atan2(length(sine_axis), cosine);
    Vector axis = sine_axis;
    double scale = 1 / sinc(angle);
    if (cosine <= 0) {
        // Toward a half turn the sine vanishes, but the symmetric part still holds the axis.
        int k = 0;
        for (int i = 1; i < 3; ++i)
            if (R[i][i] > R[k][k]) k = i;
        for (int i = 0; i < 3; ++i) axis[i] = (R[i][k] + R[k][i]) / 2 - (i == k) * cosine;
        scale = std::copysign(angle, sine_axis[k]) / length(axis);
    }
    return {scale * axis[0], scale * axis[1], scale * axis[2]};
}

int main() {
    // The scheme of step is "paper", "symmetric", or "generic" with an "order". Claims for one
    // function stand under its name: "to_euler": {"sequences": ["ZYX"]}, "propagate": {"order": 4}.
    so3check::Adapter adapter("C++ starter", R"({"scheme": "paper", "precision": "float64"})");

    adapter.add("exp", [](const Arguments& in, Result& out) {
        out.set("R", so3_exp(in.vector("v")));
    });
    adapter.add("log", [](const Arguments& in, Result& out) {
        out.set("v", so3_log(in.matrix("R")));
    });

    // Add any of the functions below in the same way. Where there is no answer, throw.

    adapter.serve();
}

// For reference, these are the functions that you may offer. Any one of them is enough.
//
// begin signature table
//   exp(v)                                           -> R
//   log(R)                                           -> v
//   relative_attitude(body, h, Pi)                   -> F
//   step(body, h, R, Pi, u)                          -> R_next, Pi_next
//   linearize(body, h, R, Pi)                        -> A, B, C, D
//   extremal(body, h, N, R0, Pi0, lam0)              -> R_N, Pi_N, u
//   sensitivity(body, h, N, R0, Pi0, lam0)           -> Psi12
//   solve(body, h, N, R0, Pi0, R_target, Pi_target)  -> u
//   geometric_phase(body, Gamma)                     -> phase
//   propagate(J, h, R, Pi, torque)                   -> R_next, Pi_next
//   integrate_rate(h, R, Omega_start, Omega_end)     -> R_next
//   from_quaternion(q)                               -> R
//   to_quaternion(R)                                 -> q
//   slerp(q0, q1, t)                                 -> q
//   from_euler(sequence, angles)                     -> R
//   to_euler(sequence, R)                            -> angles
//   exp_jacobian(v)                                  -> jacobian
//   log_jacobian(R)                                  -> jacobian
//   quaternion_multiply(p, q)                        -> product
//   quaternion_rotate(q, v)                          -> rotated
//   attitude_error(q, q_desired)                     -> error
//   rate_error(q, Omega, q_desired, Omega_desired)   -> error
//   from_mrp(sigma)                                  -> R
//   to_mrp(R)                                        -> sigma
//   align_vectors(inertial, body, weights)           -> R
//   transform_inertia(m, J, R, offset)               -> inertia
// end signature table
//
// Read the arguments with in.body(), in.number("h"), in.steps(), in.numbers("weights"),
// in.rows("Gamma"), in.quaternion("q") and in.text("sequence"). With "batches", in.axes("v") is
// one more for a stack, and in.stack<Vector>("v") has its members.
// out.set takes a number, and arrays or vectors of numbers or of rows.
