function F = relative_attitude(body, h, Pi)
% The rotation F with h S(Pi) = F J_d - J_d F', on the branch through F = I.
%
% With a = h Pi and the Cayley map F = (I + S(f)) / (I - S(f)), the equation is
%
%     (2 J - S(a) - (a' f) I) f = a,
%
% which Newton's iteration solves from f = 0. For a J that no real body has (one principal moment
% above the sum of the others), the iteration can miss the branch at angles beyond a radian.
    a = h * Pi;
    linear_part = 2 * body.J - so3_hat(a);
    f = zeros(3, 1);
    % At the edge of solvability the root is double, and each iteration gains only one bit.
    for iteration = 1:60
        M = linear_part - (a' * f) * eye(3);
        jacobian = M - f * a';
        % The determinant is positive on the branch through I, and vanishes where that ends.
        if ~(det(jacobian / norm(body.J, 1)) > 0)
            break
        end
        residual = M * f - a;
        % What rounding alone leaves of the residual, in whatever units.
        noise = 4 * eps * norm(abs(linear_part) * abs(f) + abs(a) * (1 + f' * f)) + realmin;
        f = f - jacobian \ residual;
        if norm(residual) <= noise
            S = so3_hat(f);
            F = eye(3) + 2 / (1 + f' * f) * (S + S * S);
            return
        end
    end
    error('so3:stepTooLarge', 'the implicit equation has no solution for h = %g: reduce h', h);
end
