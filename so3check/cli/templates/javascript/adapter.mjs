// A candidate for so3check. Replace exp and log by calls to your own code.
//
//     so3check check --command "node adapter.mjs"
//
// A vector is an array of numbers, and a matrix is an array of its rows. A quaternion is
// [w, x, y, z]. Results may hold typed arrays. Where there is no answer, throw.

// Keep this import first, so that printing is harmless while your own code loads.
import { serve } from "./so3check.mjs";

const AXES = [0, 1, 2];
const sinc = (x) => (x === 0 ? 1 : Math.sin(x) / x);

// The rotation by the angle |v| about v.
function exp(v) {
  const [x, y, z] = v;
  const S = [[0, -z, y], [z, 0, -x], [-y, x, 0]];
  const square = (i, j) => S[i][0] * S[0][j] + S[i][1] * S[1][j] + S[i][2] * S[2][j];
  const angle = Math.hypot(x, y, z);
  // The half angle avoids 1 - cos(angle), which cancels when the angle is small.
  const [a, b] = [sinc(angle), sinc(angle / 2) ** 2 / 2];
  return AXES.map((i) => AXES.map((j) => (i === j) + a * S[i][j] + b * square(i, j)));
}

// The rotation vector of R, of length at most pi.
function log(R) {
  const sineAxis = [R[2][1] - R[1][2], R[0][2] - R[2][0], R[1][0] - R[0][1]].map((x) => x / 2);
  const cosine = (R[0][0] + R[1][1] + R[2][2] - 1) / 2;
  const angle = Math.atan2(Math.hypot(...sineAxis), cosine);
  if (cosine > 0) return sineAxis.map((x) => x / sinc(angle));
  // Toward a half turn the sine vanishes, but the symmetric part still holds the axis.
  const k = AXES.reduce((best, i) => (R[i][i] > R[best][best] ? i : best));
  const axis = AXES.map((i) => (R[i][k] + R[k][i]) / 2 - (i === k) * cosine);
  const scale = (sineAxis[k] < 0 ? -angle : angle) / Math.hypot(...axis);
  return axis.map((x) => scale * x);
}

// Claims for one function stand under its name, as in to_euler: { sequences: ["ZYX"] }.
const declares = { precision: "float64" };

serve("JavaScript starter", { exp, log }, declares);

// For reference, these are the functions that you may offer. Any one of them is enough.
// Return several outputs as an array. body has m, g, J and rho.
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
