"""The starters and the Octave example work as written."""

import math
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import reference_impl
from so3check.candidates.connection import Connection
from so3check.candidates.errors import BadReply, Refusal
from so3check.candidates.launch import Launch
from so3check.cli.init import write_starter
from so3check.errors import UsageError
from so3check.spec.claims import Claims, Limits
from tests.candidates.samples import BODY, Pi, R, V, arguments
from tests.running import ROOT

EPS = np.finfo(float).eps
OCTAVE_EXAMPLE = "octave-cli -qfH examples/octave/adapter.m"
KINDS = [
    "python",
    *(
        pytest.param(kind, marks=pytest.mark.heavy)
        for kind in ("cpp", "javascript", "octave", "matlab")
    ),
]


@pytest.fixture
def starter(tmp_path, monkeypatch, need, request):
    """Write a starter, edit it, build it, and return the words of its `so3check` command."""
    monkeypatch.chdir(tmp_path)

    def starter(kind, old="", new=""):
        if tool := {"cpp": "c++", "javascript": "node", "octave": "octave-cli"}.get(kind):
            need(shutil.which(tool), tool)
        if kind == "matlab":
            request.getfixturevalue("matlab")
        paths, command = write_starter(kind, Path("-it's a folder"))
        paths[0].write_text(paths[0].read_text("utf-8").replace(old, new, 1), "utf-8")
        *builds, check = command.split(" && ")
        for build in builds:
            subprocess.run(shlex.split(build), check=True)
        return shlex.split(check)

    return starter


def launch(words):
    return Connection(Launch(command=words[-1]) if "--command" in words else Launch(words[-1]))


@pytest.fixture
def octave_example(need):
    need(shutil.which("octave-cli"), "Octave")
    with Connection(Launch(command=OCTAVE_EXAMPLE, cwd=str(ROOT))) as candidate:
        yield candidate


def test_nothing_is_written_if_one_file_is_in_the_way(tmp_path):
    (tmp_path / "so3check.hpp").write_text("mine")
    with pytest.raises(UsageError, match=r"overwrite .*so3check\.hpp"):
        write_starter("cpp", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_unknown_kind_is_refused(tmp_path):
    with pytest.raises(UsageError, match="did you mean 'octave'"):
        write_starter("Octav", tmp_path)


@pytest.mark.parametrize("kind", KINDS)
def test_exp_and_log_are_accurate_from_tiny_angles_to_half_turns(starter, kind):
    axes = [*np.random.default_rng(0).normal(size=(5, 3)), [1, -1, 0], [0, 0, -1]]
    with launch(starter(kind)) as candidate:
        assert candidate.declares.claims == {"exp": Claims(), "log": Claims()}
        for angle in (0, 1e-300, 1e-9, 1e-3, 1.57, 1.58, math.pi - 1e-8, math.pi):
            for axis in axes:
                v = angle * (axis / np.linalg.norm(axis))
                R = reference_impl.exp(v)
                # A few roundings on each side, relative to a small angle.
                tolerance = 8 * EPS * min(angle, 1)
                assert abs(candidate.call("exp", v) - R).max() <= tolerance
                w = candidate.call("log", R)
                sign = np.sign(w @ v) if angle == math.pi else 1
                assert abs(sign * w - v).max() <= tolerance


ADDITIONS = {
    "cpp": (
        "adapter.serve();",
        r"""
        adapter.add("extremal", [](const Arguments& in, Result& out) {
            std::cout << "chatter\n";
            if (in.number("h") > 1) throw std::runtime_error("a \"large\"\\\nstep");
            const Vector row = {in.body().m, in.body().g, in.numbers("lam0")[5] / in.number("h")};
            out.set("R_N", in.matrix("R0"));
            out.set("Pi_N", in.body().rho);
            out.set("u", std::vector<Vector>(in.steps(), row));
        });
        adapter.serve();""",
    ),
    "javascript": (
        'serve("JavaScript starter", { exp, log }',
        r"""
        async function extremal(body, h, N, R0, Pi0, lam0) {
          console.log("chatter");
          if (h > 1) throw new Error('a "large"\\\nstep');
          return [R0, Float64Array.from(body.rho), Array(N).fill([body.m, body.g, lam0[5] / h])];
        }
        serve("mine", { extremal }""",
    ),
    "octave": (
        "candidate.log = @so3_log;",
        r"""
        function [R_N, Pi_N, u] = extremal(body, h, N, R0, Pi0, lam0)
            disp('chatter')
            if h > 1, error(sprintf('a "large"\\\nstep')); end
            R_N = R0;
            Pi_N = body.rho;
            u = repmat([body.m, body.g, lam0(6) / h], N, 1);
        end
        candidate.extremal = @extremal;""",
    ),
}
ADDITIONS["matlab"] = ADDITIONS["octave"]


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ADDITIONS)
def test_an_added_function_can_answer_print_and_refuse(starter, kind):
    with launch(starter(kind, *ADDITIONS[kind])) as candidate:
        assert candidate.take_output() == ("A banner\n" if kind == "matlab" else "")
        for N in (1, 4):
            R_N, Pi_N, u = candidate.call("extremal", *arguments("extremal", N=N, h=0.5))
            assert (R_N.tolist(), Pi_N.tolist()) == (R.tolist(), BODY.rho.tolist())
            assert u.tolist() == [[BODY.m, BODY.g, 2]] * N
            assert candidate.take_output() == "chatter\n"
        with pytest.raises(Refusal) as caught:
            candidate.call("extremal", *arguments("extremal", h=2))
        assert str(caught.value) == 'a "large"\\\nstep'
        with pytest.raises(BadReply, match=r"u with .*infinity"):
            candidate.call("extremal", *arguments("extremal", h=0))


# Each answer is made of its arguments, so that it shows how they arrived.
FURTHER = {
    "python": (
        'DECLARES = {"scheme": "paper", "precision": "float64"}',
        """DECLARES = {
    **{name: {"batches": True} for name in ("from_euler", "slerp")},
    "to_euler": {"batches": True, "sequences": ["zxz"]},
    "from_quaternion": {},
    "propagate": {"order": 4, "limits": {"step": [0, 1]}},
}
from_quaternion = lambda q: np.outer(q[:3], q[1:])
slerp = lambda q0, q1, t: q0 + t * q1
from_euler = lambda sequence, angles: angles[..., None] * list(map(ord, sequence))
to_euler = lambda sequence, R: R[..., 0, :] * list(map(ord, sequence))
propagate = lambda J, h, R, Pi, torque: (J - R, Pi + h * torque)""",
    ),
    "cpp": (
        """R"({"scheme": "paper", "precision": "float64"})");""",
        r"""R"({"from_euler": {"batches": true}, "slerp": {"batches": true},)"
            R"("to_euler": {"batches": true, "sequences": ["zxz"]}, "from_quaternion": {},)"
            R"("propagate": {"order": 4, "limits": {"step": [0, 1]}}})");
        using so3check::Quaternion;
        static const auto outer = [](const auto& a, const auto& b) {
            Matrix M;
            for (int k = 0; k < 9; ++k) M[k / 3][k % 3] = a[k / 3] * b[k % 3];
            return M;
        };
        adapter.add("from_quaternion", [](const Arguments& in, Result& out) {
            const Quaternion q = in.quaternion("q");
            out.set("R", outer(q, &q[1]));
        });
        adapter.add("slerp", [](const Arguments& in, Result& out) {
            auto q = in.stack<Quaternion>("q0"), q1 = in.stack<Quaternion>("q1");
            for (std::size_t n = 0; n < q.size(); ++n)
                for (int k = 0; k < 4; ++k) q[n][k] += in.number("t") * q1[n][k];
            in.axes("q0") == 2 ? out.set("q", q) : out.set("q", q[0]);
        });
        adapter.add("from_euler", [](const Arguments& in, Result& out) {
            std::vector<Matrix> R;
            for (auto a : in.stack<Vector>("angles")) R.push_back(outer(a, in.text("sequence")));
            in.axes("angles") == 2 ? out.set("R", R) : out.set("R", R[0]);
        });
        adapter.add("to_euler", [](const Arguments& in, Result& out) {
            std::vector<Vector> angles;
            for (Matrix R : in.stack<Matrix>("R")) {
                for (int k = 0; k < 3; ++k) R[0][k] *= in.text("sequence")[k];
                angles.push_back(R[0]);
            }
            in.axes("R") == 3 ? out.set("angles", angles) : out.set("angles", angles[0]);
        });
        adapter.add("propagate", [](const Arguments& in, Result& out) {
            Matrix M = in.matrix("J");
            Vector Pi = in.vector("Pi");
            for (int k = 0; k < 9; ++k) M[k / 3][k % 3] -= in.matrix("R")[k / 3][k % 3];
            for (int k = 0; k < 3; ++k) Pi[k] += in.number("h") * in.vector("torque")[k];
            out.set("R_next", M);
            out.set("Pi_next", Pi);
        });""",
    ),
    "javascript": (
        'serve("JavaScript starter", { exp, log }, declares);',
        """const times = (a, text) => a.map((x, k) => x * text.charCodeAt(k));
        const each = (x, f) => (Array.isArray(x) ? x.map((one) => each(one, f)) : f(x));
        const mix = (a, t, b) => (Array.isArray(a) ? a.map((x, k) => mix(x, t, b[k])) : a + t * b);
        const to_euler = (text, R) =>
          Array.isArray(R[0][0]) ? R.map((M) => to_euler(text, M)) : times(R[0], text);
        const functions = {
          from_quaternion: (q) => q.slice(0, 3).map((a) => q.slice(1).map((b) => a * b)),
          slerp: (q0, q1, t) => mix(q0, t, q1),
          from_euler: (text, angles) => each(angles, (a) => times([a, a, a], text)),
          to_euler,
          propagate: (J, h, R, Pi, torque) => [mix(J, -1, R), mix(Pi, h, torque)],
        };
        serve("mine", functions, {
          from_euler: { batches: true },
          slerp: { batches: true },
          to_euler: { batches: true, sequences: ["zxz"] },
          propagate: { order: 4, limits: { step: [0, 1] } },
        });""",
    ),
    "octave": (
        "so3check_serve(",
        """declares.from_euler.batches = true;
        declares.slerp.batches = true;
        declares.to_euler.batches = true;
        declares.to_euler.sequences = {'zxz'};
        declares.from_quaternion = struct();
        declares.propagate.order = 4;
        declares.propagate.limits.step = [0, 1];
        function R = from_euler(sequence, angles)
            if iscolumn(angles), R = angles * double(sequence);
            else, R = angles .* reshape(double(sequence), 1, 1, 3); end
        end
        function angles = to_euler(sequence, R)
            if ismatrix(R), angles = R(1, :) .* double(sequence);
            else, angles = reshape(R(:, 1, :), [], 3) .* double(sequence); end
        end
        candidate.from_quaternion = @(q) q(1:3) * q(2:4)';
        candidate.slerp = @(q0, q1, t) q0 + t * q1;
        candidate.from_euler = @from_euler;
        candidate.to_euler = @to_euler;
        candidate.propagate = @(J, h, R, Pi, torque) deal(J - R, Pi + h * torque);
        so3check_serve(""",
    ),
}
FURTHER["matlab"] = FURTHER["octave"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_starter_serves_strings_quaternions_stacks_and_nested_claims(starter, kind):
    rng, letters = np.random.default_rng(0), np.array([*b"zxz"])

    def draw(*shape):
        """Whole numbers, so that no language rounds."""
        return rng.integers(-99, 100, shape).astype(float)

    with launch(starter(kind, *FURTHER[kind])) as candidate:
        claims = candidate.declares.claims
        assert claims["to_euler"] == Claims(sequences=("zxz",), batches=True)
        assert claims["propagate"] == Claims("generic", 4, limits=Limits(step=(0, 1)))
        q = draw(4)
        assert_array_equal(candidate.call("from_quaternion", q), np.outer(q[:3], q[1:]))
        J, M, a, b = draw(3, 3), draw(3, 3), draw(3), draw(3)
        got = candidate.call("propagate", J, 0.5, M, a, b)
        assert_array_equal(np.vstack(got), np.vstack([J - M, a + b / 2]))
        for stack in ((), (1,), (3,), (4,), (7,)):
            q0, q1, a, M = (draw(*stack, *shape) for shape in ([4], [4], [3], [3, 3]))
            assert_array_equal(candidate.call("slerp", q0, q1, 0.5), q0 + q1 / 2)
            assert_array_equal(candidate.call("from_euler", "zxz", a), a[..., None] * letters)
            assert_array_equal(candidate.call("to_euler", "zxz", M), M[..., 0, :] * letters)


# The table `body` has the name of the paper's object, and `m` and `J` have those of its fields.
TABLES = {
    "cpp": (
        "adapter.serve();",
        """adapter.add("align_vectors", [](const Arguments& in, Result& out) {
            const auto a = in.rows("inertial"), b = in.rows("body");
            const auto w = in.numbers("weights");
            Matrix B = {};
            for (std::size_t n = 0; n < w.size(); ++n)
                for (int k = 0; k < 9; ++k) B[k / 3][k % 3] += w[n] * a[n][k / 3] * b[n][k % 3];
            out.set("R", B);
        });
        adapter.add("transform_inertia", [](const Arguments& in, Result& out) {
            Matrix M = in.matrix("R");
            for (int k = 0; k < 9; ++k)
                M[k / 3][k % 3] += in.number("m") * in.matrix("J")[k / 3][k % 3]
                                   + in.vector("offset")[k % 3];
            out.set("inertia", M);
        });
        adapter.serve();""",
    ),
    "javascript": (
        "{ exp, log }",
        """{
          align_vectors: (a, b, w) =>
            AXES.map((i) => AXES.map((j) => w.reduce((B, x, n) => B + x * a[n][i] * b[n][j], 0))),
          transform_inertia: (m, J, R, d) =>
            AXES.map((i) => AXES.map((j) => R[i][j] + m * J[i][j] + d[j])),
        }""",
    ),
    "octave": (
        "so3check_serve(",
        """candidate.align_vectors = @(a, b, w) a' * (w .* b);
        candidate.transform_inertia = @(m, J, R, d) R + m * J + d';
        so3check_serve(""",
    ),
}


@pytest.mark.heavy
@pytest.mark.parametrize("kind", TABLES)
def test_a_starter_serves_tables_of_any_length_and_inertias(starter, kind):
    rng = np.random.default_rng(0)
    with launch(starter(kind, *TABLES[kind])) as candidate:
        for n in (2, 3, 7):
            (a, b), w = rng.integers(-99, 100, (2, n, 3)), rng.integers(1, 9, n)
            assert_array_equal(candidate.call("align_vectors", a, b, w), (a.T * w) @ b)
        J, M, d = a[:3], b[:3], a[3]
        assert_array_equal(candidate.call("transform_inertia", 2.0, J, M, d), M + 2 * J + d)


@pytest.mark.heavy
def test_a_javascript_function_that_returns_nothing_is_named(starter):
    words = starter("javascript", "{ exp, log }", "{ exp() {}, step: (body, h, R) => R }")
    with launch(words) as candidate:
        with pytest.raises(BadReply, match="exp did not return R"):
            candidate.call("exp", V)
        with pytest.raises(BadReply, match=r"step did not return \[R_next, Pi_next\]"):
            candidate.call("step", *arguments("step"))


@pytest.mark.heavy
@pytest.mark.parametrize("unit", [1e-8, 1, 1e6])
def test_the_octave_example_is_the_symmetric_scheme_in_any_units(octave_example, unit):
    body = reference_impl.Body(BODY.m * unit, BODY.g, BODY.J * unit, BODY.rho)
    h, u = 0.3, V * unit

    def half_moment(R):
        return h / 2 * np.cross(R[2], u - body.m * body.g * body.rho)

    # The two schemes are conjugate, by half a moment.
    R_next, Pi_next = reference_impl.step(body, h, R, Pi * unit + half_moment(R), u)
    got = octave_example.call("step", body, h, R, Pi * unit, u)
    assert octave_example.declares.claims["step"] == Claims("symmetric", 2)
    # A few roundings on each side, of a well-conditioned step with entries below 1.
    assert abs(got[0] - R_next).max() <= 8 * EPS
    assert abs(got[1] - (Pi_next - half_moment(R_next))).max() <= 8 * EPS * unit


@pytest.mark.heavy
def test_the_octave_example_answers_up_to_the_edge_and_refuses_beyond(octave_example):
    body = reference_impl.Body(1, 9.81, np.diag([2.0, 3, 4]), np.zeros(3))
    for sine in (0, 1e-200, 0.5, 1 - 1e-6):
        F = octave_example.call("relative_attitude", body, 1, [2 * sine, 0, 0])
        cosine = math.sqrt((1 - sine) * (1 + sine))
        assert abs(F[2, 1] - sine) <= 4 * EPS * sine
        assert abs(F[1, 1] - cosine) <= 4 * EPS / cosine  # The conditioning of arcsin.
    for sine in (1 + 1e-9, 1.1, 1e6):
        with pytest.raises(Refusal, match="no solution"):
            octave_example.call("relative_attitude", body, 1, [2 * sine, 0, 0])


def require_a_pass(words, functions, cwd=None):
    options = ["--profile", "quick", "--require", functions]
    run = subprocess.run(
        [sys.executable, "-m", *words, *options], cwd=cwd, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.heavy
@pytest.mark.parametrize("kind", KINDS)
def test_a_starter_passes_by_the_command_that_it_suggests(starter, kind):
    require_a_pass(starter(kind), "exp,log")


@pytest.mark.heavy
def test_the_octave_example_passes_its_checks(need):
    need(shutil.which("octave-cli"), "Octave")
    words = ["so3check", "check", "--command", OCTAVE_EXAMPLE]
    require_a_pass(words, "exp,log,relative_attitude,step", cwd=ROOT)
