function [R_next, Pi_next] = symmetric_step(body, h, R, Pi, u)
% One step of the second-order scheme: half a moment, the free rotation, half a moment.
    Pi_half = Pi + h / 2 * moment(body, R, u);
    F = relative_attitude(body, h, Pi_half);
    R_next = R * F;
    Pi_next = F' * Pi_half + h / 2 * moment(body, R_next, u);
end

function M = moment(body, R, u)
% Gravity and control: m g rho x Gamma + Gamma x u, with Gamma = R' e3.
    Gamma = R(3, :)';
    M = so3_hat(Gamma) * (u - body.m * body.g * body.rho);
end
