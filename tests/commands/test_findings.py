"""How wrong, where and why: what the report says of a candidate, and what claims change."""

import html
import os

import numpy as np
import pytest

import reference_impl
from tests.running import ROOT, checked, so3check, write

SNAPS = """
    import numpy as np
    import reference_impl

    def log(R):
        v = reference_impl.log(R)
        angle = np.linalg.norm(v)
        return v * np.pi / angle if angle > np.pi - {width} else v
"""
CAPPED = f"""
    import sys
    sys.path.append({str(ROOT)!r})
    import numpy as np
    from tests.runner.schemes import heun

    def step(body, h, R, Pi, u):
        Omega = np.linalg.solve(body.J, Pi)
        torque = np.cross(body.m * body.g * body.rho - u, R[2])
        acceleration = np.linalg.norm(np.linalg.solve(body.J, np.cross(Pi, Omega) + torque))
        moments = np.linalg.eigvalsh(body.J)
        print(np.linalg.norm(Omega), acceleration, h, *moments[::2], file=LOG, flush=True)
        return heun.step(body, h, R, Pi, u)

    LOG = open("inputs.txt", "a")
"""


@pytest.fixture(scope="module")
def snapped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("snapped")
    write(folder, "m.py", SNAPS.format(width=2.7e-5))
    return folder, *checked(folder, "m.py", "--markdown", "r.md", "--html", "r.html")


def test_the_search_finds_the_error_beside_the_threshold(snapped):
    measured = snapped[2]["measured"]["log"]
    assert 2.6e-5 < measured["worst_error"] <= 2.7e-5  # The nearest hard case has 1.8e-5.
    angle = np.linalg.norm(reference_impl.log(measured["arguments"]["R"]))
    assert np.pi - angle == pytest.approx(measured["worst_error"])
    assert (measured["not_finite"], measured["where"]) == (0, "within 3e-5 of a half turn")


def test_the_worst_input_comes_first_and_the_simplest_second(snapped):
    _, done, report = snapped
    (finding,) = report["findings"]
    assert finding["summary"] == "log is off by 2.7e-5 rad within 3e-5 of a half turn."
    failure = finding["failure"]
    assert failure["physical_error"] > failure["simplest"]["physical_error"]
    assert failure["simplest"]["case"].startswith("angle π − 1.8e-05")
    assert done.stdout.index("\n  input ") < done.stdout.index("\n  simplest ")


def test_every_form_tells_the_same_story(snapped):
    folder, done, report = snapped
    (finding,) = report["findings"]
    markdown, page = ((folder / name).read_text("utf-8") for name in ("r.md", "r.html"))
    for text in (done.stdout, markdown.replace("\\", ""), html.unescape(page)):
        for part in (finding["summary"], finding["declaration"], finding["failure"]["replay"]):
            assert part in text
        assert "largest error" in text


@pytest.mark.heavy
def test_the_suggested_declaration_passes_and_the_verdict_repeats_it(snapped, tmp_path):
    declaration = snapped[2]["findings"][0]["declaration"]
    assert declaration == 'DECLARES = {"log": {"accuracy": 1e-4}}'
    write(tmp_path, "m.py", f"{SNAPS.format(width=2.7e-5)}    {declaration}")
    done, report = checked(tmp_path, "m.py")
    assert done.returncode == 0
    assert "\nPASS to 1e-4 rad: m.py" in done.stdout
    assert len(done.stdout.splitlines()) <= 20
    assert report["measured"]["log"]["worst_error"] > 2e-5
    assert "log.principal " not in done.stdout
    assert "log.principal " in checked(tmp_path, "m.py", "-v", "-k", "principal")[0].stdout


@pytest.mark.heavy
def test_no_declaration_is_suggested_for_a_gross_error(tmp_path):
    write(tmp_path, "m.py", SNAPS.format(width=0.03))
    done, report = checked(tmp_path, "m.py", "-k", "log.oracle")
    assert "off by 0.03 rad" in report["findings"][0]["summary"]
    assert "DECLARES" not in done.stdout


def test_a_further_function_that_is_not_declared_is_named_and_not_judged(tmp_path):
    write(tmp_path, "m.py", "from reference_impl import exp\ndef slerp(): pass")
    done, report = checked(tmp_path, "m.py", "-k", "rotation or slerp")
    assert (done.returncode, report["functions"], len(report["absent"])) == (0, ["exp"], 8)
    assert "slerp, which is judged only if named in DECLARES" in done.stdout


def test_a_solver_that_only_raises_is_a_broken_adapter(tmp_path):
    write(tmp_path, "m.py", "def solve(*_): return undefined")
    done = so3check("check", "m.py", "-k", "unreachable", cwd=tmp_path)
    assert (done.returncode, "NameError" in done.stderr) == (2, True)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "limits",
    [
        {"rate": 100, "acceleration": 1e4, "step": [1e-4, 0.1], "inertia": [1e-6, 1e9]},
        {"rate": 0.2, "acceleration": 0.01, "step": [0.1, 0.1], "inertia": [100, 200]},
    ],
)
def test_inputs_go_right_up_to_the_limits_and_no_further(tmp_path, limits):
    declares = {"scheme": "generic", "order": 2, "limits": limits}
    write(tmp_path, "m.py", f"{CAPPED}    DECLARES = {declares}")
    done, _ = checked(tmp_path, "m.py")
    assert done.returncode == 0, done.stdout
    assert f"PASS at order 2, for rates up to {limits['rate']}, " in done.stdout
    inputs = np.loadtxt(tmp_path / "inputs.txt")
    most = inputs.max(axis=0)[[0, 1, 2, 4]]
    least = inputs.min(axis=0)[[2, 3]]
    upper = [limits["rate"], limits["acceleration"], limits["step"][1], limits["inertia"][1]]
    shares = np.append(most / upper, [limits["step"][0], limits["inertia"][0]] / least)
    assert np.all((shares > 0.999) & (shares <= 1)), shares


@pytest.mark.heavy
def test_a_fault_that_other_functions_inherit_is_one_finding(tmp_path):
    source = (ROOT / "tests/power/baseline.py").read_text("utf-8")
    faulty = source.replace("J, p = inertia(body),", "J, p = body.J * I3,")
    (tmp_path / "m.py").write_text(faulty, "utf-8")
    done, report = checked(tmp_path, "m.py", "-k", "oracle or step.equations")
    (finding,) = report["findings"]
    assert finding["summary"].startswith("relative_attitude is off by")
    assert {"step.equations", "sensitivity.oracle"} < set(finding["checks"])
    assert len(done.stdout.splitlines()) <= 60


@pytest.mark.heavy
def test_a_stale_cache_is_shown_with_the_call_that_filled_it(tmp_path):
    target = "tests.power.planted:alone.relative_attitude.J_cached_by_trace"
    _, report = checked(tmp_path, target, env=os.environ | {"PYTHONPATH": str(ROOT)})
    (finding,) = report["findings"]
    assert "passes in a fresh process, and fails after the call before it" in finding["summary"]
    first, second = (call["arguments"]["body"]["J"] for call in finding["failure"]["calls"])
    assert first != second
    assert np.trace(first) == pytest.approx(np.trace(second))


@pytest.mark.heavy
def test_a_propagator_that_slips_at_a_half_turn_is_told_so(tmp_path):
    target = "tests.power.planted:alone.propagate.stuck_at_a_half_turn"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    (finding,) = checked(tmp_path, target, "-k", "hard_cases", env=environment)[1]["findings"]
    assert "where R is within 0.02 of a half turn: the body does not turn" in finding["summary"]
    assert "shadow set" in finding["failure"]["advice"][0]


@pytest.mark.heavy
def test_a_threshold_on_t_is_placed_there(tmp_path):
    source = """
        from examples import attitude_kit
        DECLARES = {"slerp": {}}
        def slerp(q0, q1, t): return attitude_kit.slerp(q0, q1, t if t > 1e-8 else 0.0)
    """
    write(tmp_path, "m.py", source)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    (finding,) = checked(tmp_path, "m.py", "-k", "oracle", env=environment)[1]["findings"]
    assert "for t within" in finding["summary"]
