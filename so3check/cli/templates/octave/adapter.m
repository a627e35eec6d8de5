% A candidate for so3check. Replace the two handles below by your own functions.
%
% Octave:             so3check check --command "octave-cli -qfH adapter.m"
% MATLAB:             so3check check --command "files: matlab -batch adapter"
% MATLAB on Windows:  so3check check --command "files: matlab -wait -batch adapter"

addpath(fileparts(mfilename('fullpath')));

candidate.exp = @so3_exp;
candidate.log = @so3_log;

% Add any of the functions at the end of this file in the same way. Vectors arrive as columns.
% Where there is no answer, call error(). Printing inside a function is harmless.

% The scheme of step is 'paper', 'symmetric', or 'generic' with an 'order'.
declares = struct('scheme', 'paper', 'precision', 'float64');
% Claims for one function stand under its name, and a list is a cell array:
%     declares.to_euler.sequences = {'ZYX', 'zxz'};
%     declares.exp.batches = true;
%     declares.propagate.order = 4;

so3check_serve('starter', candidate, declares);

% For reference, these are the functions that you may offer. Any one of them is enough.
%
% begin matlab table
%     R                 = exp(v)
%     v                 = log(R)
%     F                 = relative_attitude(body, h, Pi)
%     [R_next, Pi_next] = step(body, h, R, Pi, u)
%     [A, B, C, D]      = linearize(body, h, R, Pi)
%     [R_N, Pi_N, u]    = extremal(body, h, N, R0, Pi0, lam0)
%     Psi12             = sensitivity(body, h, N, R0, Pi0, lam0)
%     u                 = solve(body, h, N, R0, Pi0, R_target, Pi_target)
%     phase             = geometric_phase(body, Gamma)
%     [R_next, Pi_next] = propagate(J, h, R, Pi, torque)
%     R_next            = integrate_rate(h, R, Omega_start, Omega_end)
%     R                 = from_quaternion(q)
%     q                 = to_quaternion(R)
%     q                 = slerp(q0, q1, t)
%     R                 = from_euler(sequence, angles)
%     angles            = to_euler(sequence, R)
%     jacobian          = exp_jacobian(v)
%     jacobian          = log_jacobian(R)
%     product           = quaternion_multiply(p, q)
%     rotated           = quaternion_rotate(q, v)
%     error             = attitude_error(q, q_desired)
%     error             = rate_error(q, Omega, q_desired, Omega_desired)
%     R                 = from_mrp(sigma)
%     sigma             = to_mrp(R)
%     R                 = align_vectors(inertial, body, weights)
%     inertia           = transform_inertia(m, J, R, offset)
% end matlab table
%
% The body of the paper's functions is a struct with m, g, J and rho. Gamma, the result u and the
% two tables of align_vectors have three columns. A sequence is a row of characters.
% A stack of n vectors is n-by-3, and a stack of n matrices is n-by-3-by-3.
