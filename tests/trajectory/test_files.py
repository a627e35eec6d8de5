"""Logs as people have them. The quirks are those of real ones, but the numbers are made here."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.io import savemat

from so3check import UsageError, check_trajectory
from so3check.files import logs, text_logs
from so3check.files.source import LOG_LIMITS
from so3check.trajectory import api
from tests.trajectory.motions import HEADER, USUAL, simulate, spin, tumble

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
