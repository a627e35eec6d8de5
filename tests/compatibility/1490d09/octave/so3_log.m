function v = so3_log(R)
% The rotation vector of R, of length at most pi.
    sine_axis = [R(3, 2) - R(2, 3); R(1, 3) - R(3, 1); R(2, 1) - R(1, 2)] / 2;
    cosine = (R(1, 1) + R(2, 2) + R(3, 3) - 1) / 2;
    theta = atan2(norm(sine_axis), cosine);
    if theta == 0
        v = sine_axis;
    elseif cosine > 0
        v = theta / sin(theta) * sine_axis;
    else
        % Toward a half turn the sine vanishes, but the symmetric part still holds the axis.
        outer = (R + R') / 2 - cosine * eye(3);
        [~, k] = max(diag(outer));
        v = theta / norm(outer(:, k)) * outer(:, k);
        if sine_axis(k) < 0
            v = -v;
        end
    end
end
