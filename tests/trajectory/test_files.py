"""Logs as people have them. The quirks are those of real ones, but the numbers are made here."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.io import savemat

from so3check import UsageError, check_trajectory
from so3check.cli import main
from so3check.files import logs, text_logs
from so3check.files.source import LOG_LIMITS
from so3check.trajectory import api
from tests.trajectory.motions import HEADER, USUAL, simulate, spin, tumble, waves

T = 0.02 * np.arange(200)
MOTION = tumble(T)
PLAIN = MOTION.text()
ROWS = PLAIN.splitlines()[1:]
NUMBERS = [row.partition(",")[2] for row in ROWS]  # Without the time.


@pytest.fixture
def judge(tmp_path):
    def run(text, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return check_trajectory(path, **options)

    return run


def lines(*texts):
    return "\n".join(texts) + "\n"


def stamped(stamp):
    return lines(HEADER, *(f"{stamp(k)},{row}" for k, row in enumerate(NUMBERS)))


def date(k, form):
    return (datetime(2031, 12, 31, 23, 59, 58) + timedelta(milliseconds=20 * k)).strftime(form)


SPELLINGS = {
    "tabs": PLAIN.replace(",", "\t"),
    "spaces, and a header in a comment": "# " + PLAIN.replace(",", "  "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "UTF-16 from Windows": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "no header": lines(*ROWS),
    "preamble and footer": lines("Run 7", "rate,50", "", HEADER, *ROWS, "END of data"),
    "comments between rows": lines(HEADER, *ROWS[:90], "# burn", "", *ROWS[90:]),
    "a row of units": lines(HEADER, "s,-,-,-,-,rad/s,rad/s,rad/s", *ROWS),
    "merged cells": lines(",quaternion,,,,gyro,,", "time,w,x,y,z,x,y,z", *ROWS),
    "text columns": lines(f"mode,{HEADER},note", *(f'SAFE,{row},"a, b"' for row in ROWS)),
    "unused NaN": lines(f"{HEADER},range", *(f"{row},nan" for row in ROWS)),
    "a last line that is cut off": PLAIN + "4.0,0.3,0",
    "a row of labelled numbers": lines(HEADER, "limit,1,1,1,1,5,5,5", *ROWS),
    "repeated rows": lines(HEADER, *sorted(ROWS + ROWS[::7], key=ROWS.index)),
    "ISO times over midnight": stamped(lambda k: date(k, "%Y-%m-%dT%H:%M:%S.%fZ")),
    "days of the year": stamped(lambda k: date(k, "%Y-%jT%H:%M:%S.%f")),
    "dates in words, between spaces": stamped(
        lambda k: f"01 Jan 2031 11:59:{0.02 * k:06.3f}"
    ).replace(",", "  "),
    "seconds and nanoseconds": stamped(
        lambda k: f"{1_900_000_000 + k // 50},{k % 50 * 20_000_000}"
    ).replace("time", "stamp.sec,stamp.nanosec"),
    "times of arrival, and of the sample": stamped(
        lambda k: f"{0.02 * k + 0.003 * (k % 3)},{0.02 * k}"
    ).replace("time", "timestamp,timestamp_sample"),
    "a free body of MuJoCo": lines(
        ",".join(["time", *(f"qpos{i}" for i in range(7)), *(f"qvel{i}" for i in range(6))]),
        *(",".join([c[0], *"123", *c[1:5], *"456", *c[5:]]) for c in (r.split(",") for r in ROWS)),
    ),
    "an ephemeris": lines(
        "CCSDS_AEM_VERS = 1.0",
        "DATA_START",
        *stamped(lambda k: date(k, "%Y-%m-%dT%H:%M:%S.%f")).replace(",", " ").splitlines()[1:],
        "DATA_STOP",
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_result(judge, name):
    report = judge(SPELLINGS[name])
    assert (report.verdict, report.conventions, report.rows) == ("consistent", USUAL, len(T))
    assert report.kinematics.mismatch == pytest.approx(judge(PLAIN).kinematics.mismatch, rel=1e-3)


def test_nanoseconds_since_1970_keep_their_digits(judge):
    report = judge(stamped(lambda k: 1_900_000_000_123_456_789 + 20_000_000 * k))
    assert report.conventions["time_unit"] == "ns"
    assert report.kinematics.mismatch < 1e-7


@pytest.mark.parametrize(
    ("header", "conventions"),
    [
        ("timestamp,q[0],q[1],q[2],q[3],rollspeed,pitchspeed,yawspeed", {"time_unit": "us"}),
        ("t,qx,qy,qz,qw,omega_x,omega_y,omega_z", {"form": "xyzw"}),
        ("Time (s),q1,q2,q3,q4,w1,w2,w3", {"form": "xyzw", "direction": "inertial-to-body"}),
        ("t,R11,R12,R13,R21,R22,R23,R31,R32,R33,p,q,r", {"form": "matrix"}),
        ("t,sigma_BN_1,sigma_BN_2,sigma_BN_3,omega_1,omega_2,omega_3", {"form": "mrp"}),
        ("time_ms,roll,pitch,yaw,p,q,r", {"form": "xyz", "time_unit": "ms"}),
        (
            "time,euler_deg_Yaw,euler_deg_Pitch,euler_deg_Roll,"
            "bodyRate_deg_s_Roll,bodyRate_deg_s_Pitch,bodyRate_deg_s_Yaw",
            {"form": "ZYX", "angle_unit": "deg", "rate_unit": "deg/s"},
        ),
        (
            "%time,field.orientation.x,field.orientation.y,field.orientation.z,field.orientation.w,"
            "field.angular_velocity.x,field.angular_velocity.y,field.angular_velocity.z",
            {"form": "xyzw", "time_unit": "ns"},
        ),
    ],
)
def test_usual_names_need_no_flag(judge, header, conventions):
    report = judge(MOTION.text(header, **conventions))
    assert report
    assert report.conventions == USUAL | conventions
    assert "guessed" not in str(report)


def test_a_quaternion_that_is_not_the_attitude_is_passed_over(judge):
    header = HEADER + "".join(f",delta_q_reset[{i}]" for i in range(4))
    report = judge(lines(header, *(f"{row},1,0,0,0" for row in ROWS)))
    assert report.columns["attitude"] == ["qw", "qx", "qy", "qz"]


@pytest.mark.parametrize("names", ["u,v,w,h,x,y,z", "q1,q2,q3,q4,q5,q6,q7"])
def test_a_velocity_or_joint_angles_are_not_taken_for_a_quaternion(judge, names):
    rows = MOTION.text("", form="xyz").splitlines()
    report = judge(lines(f"t,phi,theta,psi,p,q,r,{names}", *(f"{r},3,1,2,4,1,5,9" for r in rows)))
    assert report
    assert report.columns["attitude"] == ["phi", "theta", "psi"]


def test_the_only_quaternion_is_judged_whatever_its_length(judge):
    table = MOTION.table() * [1, 2, 2, 2, 2, 1, 1, 1]
    text = lines("t,q0,q1,q2,q3,wx,wy,wz", *(",".join(map(repr, row)) for row in table.tolist()))
    assert [(f.cause, f.value) for f in judge(text).findings] == [("norm", pytest.approx(1))]


def test_a_clock_with_other_ticks_is_not_blamed_on_the_rates(judge):
    with pytest.raises(UsageError, match=r"ticks of 0\.0001 s"):
        judge(stamped(lambda k: 200 * k))


def test_a_header_that_the_numbers_contradict_gets_a_notice(judge):
    report = judge(MOTION.text(form="xyzw"))
    assert "the header says --form wxyz, but the numbers fit --form xyzw" in report.notices[0]
    assert "--form xyzw" in str(report).splitlines()[-1]


def test_ambiguous_columns_are_listed_with_the_flag_to_add(judge):
    text = lines(f"{HEADER},gyro_x,gyro_y,gyro_z", *(f"{row},1,2,3" for row in ROWS))
    with pytest.raises(UsageError, match="--rate wx,wy,wz or --rate gyro_x,gyro_y,gyro_z") as error:
        judge(text)
    assert "  11  gyro_z" in str(error.value)
    assert judge(text, rate="wx,wy,wz")
    assert judge(text, rate=[6, 7, 8])


def test_columns_that_were_guessed_never_fail_a_log(judge):
    positions = MOTION.but(Omega=tumble(T, seed=5).Omega).text(header="")
    with pytest.raises(UsageError, match="was guessed"):
        judge(positions)
    assert not judge(positions, time=1, attitude="2,3,4,5", rate="6,7,8")


def test_a_log_without_times_needs_a_step(judge):
    text = lines(HEADER.removeprefix("time,"), *NUMBERS)
    with pytest.raises(UsageError, match="--step SECONDS"):
        judge(text)
    assert judge(text, step=0.02)


def test_the_rates_may_be_in_a_file_with_other_times(judge, tmp_path):
    J, t = np.diag([1, 1.6, 2.2]), 0.001 * np.arange(4000)
    table = simulate(t, J).table()
    rates = np.delete(table[3::7], slice(200, 260), axis=0)[:, [0, 5, 6, 7]]
    np.savetxt(tmp_path / "rates.txt", rates, header="t xyz[0] xyz[1] xyz[2]")
    text = lines("t,qw,qx,qy,qz", *(",".join(map(str, row)) for row in table[::20, :5]))
    assert judge(text, rate_file=tmp_path / "rates.txt", inertia=J, accuracy=1e-5)
    np.savetxt(tmp_path / "rates.txt", rates + np.array([100, 0, 0, 0]), header="t wx wy wz")
    with pytest.raises(UsageError, match="do not overlap"):
        judge(text, rate_file=tmp_path / "rates.txt")


def test_a_finding_names_the_line_of_the_file(judge):
    row = ROWS[120].split(",")
    row[1:5] = NUMBERS[150].split(",")[:4]
    text = lines("# a run", HEADER, *ROWS[:50], "", *ROWS[50:120], ",".join(row), *ROWS[121:])
    assert [finding.line for finding in judge(text).findings] == [124]


def test_a_spin_in_a_nameless_table_is_a_tie(judge):
    motion = spin(50 * T, [0, 0, 0.1])
    motion = motion.but(R=motion.R[0].inv() * motion.R)
    rows = motion.text("", " ", form="xyzw", rate_unit="deg/s")
    report = judge(f"stk.v.11.0\nBEGIN Attitude\nNumberOfPoints 200\n{rows}END Attitude\n")
    assert report.conventions == USUAL | {"form": "xyzw", "rate_unit": "deg/s"}
    assert report.alternatives


def test_arrays_are_read_from_binary_files_and_mappings(tmp_path):
    matrices = MOTION.R.as_matrix()
    np.save(tmp_path / "table.npy", MOTION.table())
    np.savez(tmp_path / "named.npz", t=T, R=matrices, omega=MOTION.Omega)
    savemat(tmp_path / "named.mat", {"t": T, "R": matrices.transpose(1, 2, 0), "w": MOTION.Omega.T})
    columns = dict(zip(HEADER.split(","), MOTION.table().T, strict=True))
    for log in (*tmp_path.iterdir(), columns, MOTION.table()):
        report = check_trajectory(log, accuracy=1e-6)
        assert (report.verdict, report.conventions["direction"]) == (
            "consistent",
            "body-to-inertial",
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (lines(HEADER), "no row of three or more numbers"),
        (lines(HEADER, *ROWS[:99], "1.98,1,0,0,0,nan,0,0"), "line 101, column 6: nan is not"),
        (lines(HEADER, *ROWS[:99], "1.98,1,0,0,0,x,0,0"), "line 101, column 6: 'x' is not"),
        (lines(HEADER, *ROWS[:99], "1.98,1,0,0,0,,0,0"), "line 101, column 6: the cell is empty"),
        (lines(HEADER, *ROWS[:99], "1.98,1,0", *ROWS[100:]), "line 101 has 3 cells"),
        (lines(HEADER, *ROWS, *ROWS), "line 202: the time goes back"),
        (stamped(lambda k: 47_000 + T[k] / 86_400), "the times seem to be in days"),
        (PLAIN.replace("wx,wy,wz", "wx [rpm],wy [rpm],wz [rpm]"), "convert it to rad/s"),
    ],
    ids=range(9),
)
def test_a_damaged_file_is_refused_with_the_place(judge, text, message):
    with pytest.raises(UsageError, match=f"log.csv: .*{message}"):
        judge(text)


def test_a_file_beyond_the_limits_is_refused(judge, monkeypatch):
    with pytest.raises(UsageError, match="limit of 5,000,000 lines"):
        judge(PLAIN + "\n" * LOG_LIMITS.lines)
    monkeypatch.setattr(logs, "LOG_LIMITS", LOG_LIMITS._replace(file_bytes=2**20))
    with pytest.raises(UsageError, match="larger than the limit of 1 MiB"):
        judge(PLAIN * 100)


def test_only_a_long_file_shows_progress(judge, monkeypatch):
    messages, text = [], tumble(0.01 * np.arange(5000)).text()
    judge(text, progress=messages.append)
    assert not messages
    monkeypatch.setattr(text_logs, "_LINES_PER_MESSAGE", 2000)
    monkeypatch.setattr(api, "_LONG_LOG", 2000)
    judge(text, progress=messages.append)
    assert messages[1:] == ["read 4,000 of 5,001 lines", "judging the kinematics"]


@pytest.mark.parametrize("stem", ["hw_", "hw", "h_w_", "rw_", "h_rw_", "wheel_momentum_"])
def test_the_usual_names_of_wheels_are_not_taken_for_rates(judge, stem):
    J = np.diag([1, 1.6, 2.2])
    motion = simulate(T, J, wheels=waves(np.random.default_rng(0), 0.5))
    wheels = [stem + axis for axis in "xyz"]
    report = judge(motion.text(",".join([HEADER, *wheels])), inertia=J)
    assert report
    assert report.columns["wheels"] == wheels


def test_a_wide_log_lists_the_columns_that_could_be_meant(judge):
    names = [f"Q({i})_{{{frame}}}" for frame in ("LOCAL", "ECI") for i in "1234"]
    table = MOTION.table()[:, [0, 5, 6, 7, *[0] * 80, 1, 2, 3, 4, 1, 2, 3, 4]]
    header = ",".join(["t,p,q,r", *["other"] * 80, *names])
    text = lines(header, *(",".join(map(repr, row)) for row in table.tolist()))
    with pytest.raises(UsageError, match=r"89,90,91,92(?s:.*)  92  Q\(4\)_\{ECI\}\n +and 32 more"):
        judge(text)


def test_an_index_in_brackets_does_not_put_the_scalar_last(judge):
    motion = spin(T, [0, 1, 0])
    motion = motion.but(R=motion.R[0].inv() * motion.R)
    report = judge(motion.text("t,Q(1)_{ECI},Q(2)_{ECI},Q(3)_{ECI},Q(4)_{ECI},p,q,r"))
    assert report.conventions == USUAL


@pytest.mark.parametrize("time", ["clock", "1", 1])
def test_the_time_that_is_given_is_found_in_the_rate_file_too(judge, tmp_path, time):
    table = MOTION.table()
    np.savetxt(tmp_path / "rates.txt", table[:, [5, 6, 7, 0]], header="wx wy wz clock")
    text = lines("clock,qw,qx,qy,qz", *(",".join(map(str, row)) for row in table[:, :5]))
    assert judge(text, rate_file=tmp_path / "rates.txt", time=time)


def struct_array(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])


Q, W = MOTION.table()[:, 1:5], MOTION.Omega
STRUCTS = {
    "flat": {"d": {"t": T, "q": Q, "w": W, "name": "run 7", "J": np.eye(3), "unused": []}},
    "nested": {"out": {"tout": T, "state": {"quat": Q.T, "omega": W.T}, "body": {"m": 3.0}}},
    "beside a set point": {"sim": {"t": T, "q": Q, "w": W}, "ref": {"q": Q[::-1]}, "m": 3.0},
    "with time": {
        name: {"time": T, "signals": {"values": values, "label": ""}}
        for name, values in (("q", Q), ("w", W))
    },
    "for each signal": {"xout": {"time": T, "signals": struct_array(values=[Q, W])}},
    "for each instant": {"log": struct_array(t=T, q=Q, w=W)},
}


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("name", STRUCTS)
def test_matlabs_structs_give_the_same_result(judge, tmp_path, name, is_compressed):
    savemat(tmp_path / "log.mat", STRUCTS[name], do_compression=is_compressed)
    report = check_trajectory(tmp_path / "log.mat")
    assert (report.verdict, report.conventions, report.rows) == ("consistent", USUAL, len(T))
    assert report.kinematics.mismatch == judge(PLAIN).kinematics.mismatch


def test_a_damaged_struct_is_read_or_refused(tmp_path):
    path, rng = tmp_path / "log.mat", np.random.default_rng(0)
    savemat(path, {"s": {"a": {"t": T[:8]}, "b": struct_array(q=Q[:5], w=W[:5]), "c": "text"}})
    data, refusals = path.read_bytes(), set()
    for _ in range(1000):
        damaged = bytearray(data)
        damaged[rng.integers(128, len(data))] = rng.choice([0, 1, 2, 127, 255])
        path.write_bytes(damaged)
        try:
            logs.open_log(path)
        except UsageError as error:
            refusals.add(str(error))
    assert any("damaged" in refusal for refusal in refusals)
    assert any("larger than the limit" in refusal for refusal in refusals)


@pytest.mark.parametrize("suffix", [".csv", ".npy"])
@pytest.mark.parametrize(
    "cells", [np.s_[:5, 1:5], np.s_[90:99, 1:5], np.s_[1::2, 5:], np.s_[190:], np.s_[0]], ids=str
)
def test_nan_is_a_missing_sample_only_if_the_user_says_so(tmp_path, capsys, cells, suffix):
    def exit_code(table, *flags):
        path = tmp_path / f"log{suffix}"
        table[cells] = np.nan
        if suffix == ".npy":
            np.save(path, table)
        else:
            np.savetxt(path, table, delimiter=",", header=HEADER)
        return main(["trajectory", str(path), *flags])

    assert exit_code(MOTION.table()) == 2
    assert "add --skip-nan" in capsys.readouterr().err
    assert exit_code(MOTION.table(), "--skip-nan") == 0
    assert "of 200 rows have no" in capsys.readouterr().out
    assert exit_code(MOTION.but(Omega=1.1 * W).table(), "--skip-nan") == 1


def test_infinity_is_never_a_missing_sample(judge):
    with pytest.raises(UsageError, match=r"line 101, column 6: inf is not a finite number$"):
        judge(lines(HEADER, *ROWS[:99], "1.98,1,0,0,0,inf,inf,inf"), skip_nan=True)


@pytest.mark.parametrize("rounding", [np.round, np.floor])
@pytest.mark.parametrize("hertz", [101, 110, 150, 250, 1000])
def test_a_clock_that_is_coarser_than_the_rows_never_fails_a_right_log(judge, hertz, rounding):
    t = np.arange(1500) / hertz
    motion = tumble(t).but(t=rounding(100 * t) / 100)
    with pytest.raises(UsageError, match="clock is too coarse") as error:
        judge(motion.text(), accuracy=1e-5)
    assert judge(motion.text(), step=float(re.findall(r"about (\S+)", str(error.value))[0]))
    assert not judge(motion.but(Omega=motion.Omega[:, ::-1]).text())
