function R = so3_exp(v)
% The rotation by the angle norm(v) about v.
    theta = norm(v);
    if theta == 0
        R = eye(3);
    else
        S = so3_hat(v / theta);
        % The half angle avoids 1 - cos(theta), which cancels when the angle is small.
        R = eye(3) + sin(theta) * S + 2 * sin(theta / 2)^2 * (S * S);
    end
end
