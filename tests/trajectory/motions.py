"""True motions, made with SciPy alone, and the ways in which a log writes them down."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
USUAL = {
    "form": "wxyz",
    "direction": "body-to-inertial",
    "rate_frame": "body",
    "time_unit": "s",
    "angle_unit": "rad",
    "rate_unit": "rad/s",
}
HEADER = "time,qw,qx,qy,qz,wx,wy,wz"


@dataclass(frozen=True)
class Motion:
    t: np.ndarray
    R: Rotation
    Omega: np.ndarray
    torque: np.ndarray | None = None
    wheels: np.ndarray | None = None

    def but(self, **changes):
        return replace(self, **changes)

    def rows(self, keep):
        return Motion(*(None if v is None else v[keep] for v in vars(self).values()))

    def arrays(self, digits=None, **conventions):
        """Return the arguments of `check_trajectory` for a log in these conventions."""
        c = USUAL | conventions
        R = self.R if c["direction"] == "body-to-inertial" else self.R.inv()
        degrees = c["angle_unit"] == "deg"
        attitude = {
            "wxyz": lambda: np.roll(R.as_quat(), 1, axis=1),
            "xyzw": R.as_quat,
            "matrix": lambda: R.as_matrix().reshape(-1, 9),
            "mrp": R.as_mrp,
            "rotvec": lambda: R.as_rotvec(degrees),
        }.get(c["form"], lambda: R.as_euler(c["form"], degrees))()
        rate = self.Omega if c["rate_frame"] == "body" else self.R.apply(self.Omega)
        arrays = {
            "attitude": attitude,
            "rate": np.degrees(rate) if c["rate_unit"] == "deg/s" else rate,
            "torque": self.torque,
            "wheels": self.wheels,
        }
        arrays = {name: rounded(a, digits) for name, a in arrays.items() if a is not None}
        return {"time": self.t / SECONDS[c["time_unit"]]} | arrays

    def table(self, **conventions):
        return np.column_stack(list(self.arrays(**conventions).values()))

    def text(self, header=HEADER, delimiter=",", spell=repr, **conventions):
        lines = [delimiter.join(map(spell, row)) for row in self.table(**conventions).tolist()]
        return "\n".join([header] * bool(header) + lines) + "\n"


def rounded(values, digits):
    if digits is None:
        return values
    return np.array([float(f"{x:.{digits}g}") for x in values.ravel()]).reshape(values.shape)


def tumble(t, seed=0, speed=1.0):
    """A motion about three fixed axes in turn, each by a drift and a swing. Its rate is exact."""
    rng = np.random.default_rng(seed)
    R, Omega = Rotation.from_quat(rng.normal(size=4)), np.zeros((len(t), 3))
    for axis, band in zip(
        Rotation.from_quat(rng.normal(size=4)).as_matrix(), range(3), strict=True
    ):
        drift, swing = rng.uniform(-0.5, 0.5), rng.uniform(0.3, 0.7)
        frequency, phase = 0.6 + 0.5 * band + rng.uniform(0, 0.3), rng.uniform(0, 6)
        angle = drift * speed * t + swing * np.sin(frequency * speed * t + phase)
        rate = speed * (drift + swing * frequency * np.cos(frequency * speed * t + phase))
        turn = Rotation.from_rotvec(np.outer(angle, axis))
        R, Omega = R * turn, turn.inv().apply(Omega) + np.outer(rate, axis)
    return Motion(t, R, Omega)


def spin(t, rate):
    R = Rotation.from_rotvec([0.3, -0.5, 0.8]) * Rotation.from_rotvec(np.outer(t, rate))
    return Motion(t, R, np.tile(np.array(rate, float), (len(t), 1)))


def random_inertia(rng, is_diagonal=False):
    """Moments that differ enough for the gyroscopic term to matter."""
    moments = rng.permutation(np.array([1.0, 1.5, 2.2]) + rng.uniform(0, 0.2, 3))
    axes = np.eye(3) if is_diagonal else Rotation.from_quat(rng.normal(size=4)).as_matrix()
    return axes @ np.diag(moments) @ axes.T


def waves(rng, size):
    """Return a smooth vector function of time, and its derivative."""
    a, f, p = size * rng.uniform(0.5, 1, 3), rng.uniform(0.7, 2.5, 3), rng.uniform(0, 6, 3)
    return (
        lambda t: a * np.sin(np.multiply.outer(t, f) + p),
        lambda t: a * f * np.cos(np.multiply.outer(t, f) + p),
    )


def _cross(a, b):
    return a[[1, 2, 0]] * b[[2, 0, 1]] - a[[2, 0, 1]] * b[[1, 2, 0]]


def to_body(q, v):
    c = 2 * _cross(q[:3], v)
    return v - q[3] * c + _cross(q[:3], c)


def simulate(t, J, seed=0, torque=None, wheels=None, mg_rho=None, gyroscopic=1.0, held=None):
    """Integrate Euler's equation. `torque(t, q, Omega)` acts, or else each row of `held` does."""
    rng = np.random.default_rng(seed)
    q = Rotation.from_quat(rng.normal(size=4)).as_quat()
    start = np.append(q, rng.uniform(0.4, 1, 3) * rng.choice([-1, 1], 3))
    inverse = np.linalg.inv(J)

    def derivative(time, state, moment=0.0):
        q, Omega = state[:4], state[4:]
        moment = moment - gyroscopic * _cross(Omega, J @ Omega)
        if torque:
            moment = moment + torque(time, q, Omega)
        if wheels:
            moment = moment - wheels[1](time) - _cross(Omega, wheels[0](time))
        if mg_rho is not None:
            moment = moment + _cross(mg_rho, to_body(q, np.array([0.0, 0, 1])))
        turning = np.append(q[3] * Omega + _cross(q[:3], Omega), -q[:3] @ Omega) / 2
        return np.append(turning, inverse @ moment)

    options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-12}
    if held is None:
        states = solve_ivp(derivative, t[[0, -1]], start, t_eval=t, **options).y.T
    else:
        states = [start]
        for k, h in enumerate(np.diff(t)):
            step = solve_ivp(
                derivative, t[k : k + 2], states[-1], args=(held[k],), first_step=h, **options
            )
            states.append(step.y[:, -1])
        states = np.array(states)
    return Motion(
        t, Rotation.from_quat(states[:, :4]), states[:, 4:], held, wheels and wheels[0](t)
    )
