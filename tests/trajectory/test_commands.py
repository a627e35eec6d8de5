"""`so3check trajectory` with its outputs, and the log that `solve` writes."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from so3check import check_trajectory
from so3check.cli import main
from tests.trajectory.motions import USUAL, tumble

T = 0.02 * np.arange(300)
YAW = 'body = "A"\nT = 1\nN = 200\nyaw_deg = 90\n'
FREE = "T = 1\nN = 40\nR_target_rotvec = [0.3, 0, 0]\n[body]\nm=1\ng=0\nJ=[1,2,2.5]\nrho=[0,0,0]\n"


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("right.csv").write_text(tumble(T).text())
    Path("late.csv").write_text(tumble(T).but(Omega=tumble(T - 0.08).Omega).text())


def test_a_right_log_exits_with_0_and_names_what_was_inferred(capsys):
    assert main(["trajectory", "right.csv", "--form", "wxyz", "--json", "r.json"]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == (
        "consistent: the attitudes agree with the rates. Inferred: --direction body-to-inertial "
        "--rate-frame body --time-unit s --rate-unit rad/s"
    )
    report = json.loads(Path("r.json").read_text())
    expected = {"format_version": 1, "verdict": "consistent", "conventions": USUAL}
    expected |= {"alternatives": [], "dynamics": None, "findings": []}
    assert {key: report[key] for key in expected} == expected
    assert report["kinematics"]["mismatch"] < report["kinematics"]["resolution"] < 1e-5


def test_a_wrong_log_exits_with_1_and_its_failure_has_a_body(capsys):
    assert main(["trajectory", "late.csv", "--json", "-", "--junit", "j.xml"]) == 1
    (finding,) = json.loads(capsys.readouterr().out)["findings"]
    assert (finding["cause"], finding["value"]) == ("delay", pytest.approx(0.08))
    assert finding["summary"].startswith("The rates lag the attitude by 80 ms; allowing for that")
    assert "lag the attitude by 80 ms" in ElementTree.parse("j.xml").find(".//failure").text


def test_no_verdict_exits_with_2_and_the_log_is_never_overwritten(capsys):
    assert main(["trajectory", "right.csv", "--rate", "wx,wy,wq", "--json", "r.json"]) == 2
    assert "no column is named 'wq'" in capsys.readouterr().err
    assert not Path("r.json").exists()
    assert main(["trajectory", "right.csv", "--json", "right.csv"]) == 2
    assert check_trajectory("right.csv")


def test_a_failed_assertion_shows_the_cause():
    assert "lag the attitude by 80 ms" in repr(check_trajectory("late.csv"))


def test_the_plot_has_units_and_marks_the_findings(need, monkeypatch):
    need(find_spec("matplotlib"), "matplotlib")
    from so3check.trajectory import picture

    arrays = tumble(T).arrays()
    arrays["attitude"][100] = arrays["attitude"][110]
    monkeypatch.setattr(picture, "encode", lambda figure, _: figure)
    figure = picture.draw_report(check_trajectory(**arrays), "log", "png")
    implied, logged, mark = figure.axes[1].lines
    assert figure.axes[1].get_ylabel() == "body rate y (rad/s)"
    assert np.array_equal(logged.get_ydata(), arrays["rate"][:, 1])
    assert implied.get_ydata()[:90] == pytest.approx(tumble(T + 0.01).Omega[:90, 1], abs=1e-3)
    assert mark.get_xdata()[0] == pytest.approx(T[100])
    assert "jumps" in figure.get_supxlabel()


def test_the_plot_is_written(need):
    need(find_spec("matplotlib"), "matplotlib")
    assert main(["trajectory", "late.csv", "--inertia", "1,2,2", "--plot", "p.png"]) == 1
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_the_log_of_solve_passes_and_holds_the_true_torque(capsys):
    Path("yaw.toml").write_text(YAW)
    assert main(["solve", "yaw.toml", "--trajectory", "log.csv", "--csv", "u.csv"]) == 0
    report = check_trajectory("log.csv", body="yaw.toml", accuracy=1e-3)
    assert (report.verdict, report.conventions) == ("consistent", USUAL)
    assert report.dynamics.drift["pi_3"] < 1e-12
    log, u = (np.loadtxt(name, delimiter=",", skiprows=1) for name in ("log.csv", "u.csv"))
    w, x, y, z = log[1:, 1:5].T
    Gamma = np.column_stack([2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)])
    assert log[1:, 8:] == pytest.approx(np.cross(Gamma, u), abs=1e-12)
    assert main(["trajectory", "log.csv", "--body", "i", "--torque", "none"]) == 1


@pytest.mark.heavy
@pytest.mark.parametrize("case", ["i", "ii", "iii", "iv"])
def test_the_logs_of_the_papers_cases_pass(case):
    assert main(["solve", case, "--trajectory", "log.csv"]) == 0
    assert main(["trajectory", "log.csv", "--body", case, "--accuracy", "1e-3"]) == 0


def test_solve_warns_of_a_grid_too_coarse_for_its_log_to_pass(capsys):
    Path("yaw.toml").write_text(YAW.replace("200", "16"))
    assert main(["solve", "yaw.toml", "--trajectory", "log.csv"]) == 0
    assert "raise N" in capsys.readouterr().err
    assert main(["trajectory", "log.csv", "--body", "yaw.toml"]) != 0


def test_the_controls_are_not_confused_with_the_torque(capsys):
    Path("free.toml").write_text(FREE)
    assert main(["solve", "free.toml", "--csv", "u.csv"]) == 0
    printed = capsys.readouterr()
    assert "no torque about the vertical" in " ".join(printed.out.split())
    assert "The torque is Γ × u" in printed.err
    Path("tau.csv").write_text(Path("u.csv").read_text().replace("u", "tau"))
    assert main(["certify", "free.toml", "tau.csv"]) == 0
    assert "The controls u are not the torque" in capsys.readouterr().err


def test_a_problem_is_read_though_the_caller_has_a_reference_impl():
    Path("reference_impl.py").write_text("")
    code = (
        "import reference_impl, so3check; print(so3check.check_trajectory('right.csv', body='i'))"
    )
    done = subprocess.run([sys.executable, "-X", "utf8", "-c", code], capture_output=True)
    assert b"misses Euler's equation" in done.stdout, done.stderr
