"""The limits on sizes: all within them is read, and what is beyond is refused unread."""

import struct
import tracemalloc
import zlib

import numpy as np
import pytest

from so3check.errors import UsageError
from so3check.files import control_columns
from so3check.files import controls as controls_module
from so3check.files.controls import controls_as_csv, read_controls
from so3check.files.source import CONTROL_LIMITS, MAX_PROBLEM_BYTES, MAX_STEPS, MIB
from tests.files.samples import FORMATS, H, N, U, same_bits, saved


def peak_memory_of_refusal(reader, content, message):
    tracemalloc.start()
    try:
        assert message in reader.refusal(content)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_file_that_is_too_large_is_refused(tmp_path, problem):
    path = tmp_path / "large.csv"
    with path.open("wb") as stream:
        stream.truncate(CONTROL_LIMITS.file_bytes + 1)
    with pytest.raises(UsageError, match="larger than the limit of 256 MiB"):
        read_controls(path, N, H)
    assert "larger than the limit of 1 MiB" in problem.refusal(b"#" * (MAX_PROBLEM_BYTES + 1))


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_what_is_not_a_file_is_refused(tmp_path, name):
    with pytest.raises(UsageError, match="cannot be read"):
        read_controls(tmp_path / name, N, H)


def test_too_many_steps_are_refused(controls):
    assert "limit of 1,000,000 steps" in controls.refusal("1,2,3", N=MAX_STEPS + 1)
    assert "line 100007: the table has far more rows" in controls.refusal("1,2,3\n" * 200_000)
    assert "line 1 has more cells than" in controls.refusal("1," * 2 * MAX_STEPS)


def test_lines_and_numbers_are_counted(controls, monkeypatch):
    for module in (control_columns, controls_module):
        monkeypatch.setattr(module, "CONTROL_LIMITS", CONTROL_LIMITS._replace(lines=20, numbers=10))
    assert "limit of 20 lines" in controls.refusal("\n" * 21)
    for form in ("text", "json"):
        assert "limit of 10 numbers" in controls.refusal(FORMATS[form](U))


def test_a_header_that_claims_too_much_is_refused(controls):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 3)}
    npy = saved(np.lib.format.write_array_header_1_0, header)
    assert "larger than the limit" in controls.refusal(npy)
    assert "overlong header" in controls.refusal(b"\x93NUMPY\2\0\xff\xff\xff\xff")
    mat = FORMATS["mat-6"](U).replace(struct.pack("<2i", N, 3), struct.pack("<2i", 10**9, 3))
    assert "larger than the limit" in controls.refusal(mat)


def test_a_small_file_is_not_unpacked_beyond_the_limit(controls):
    npz = FORMATS["npz-compressed"](np.zeros((3 * MAX_STEPS, 3)))
    assert peak_memory_of_refusal(controls, npz, "64 MiB unpacked") < 10 * MIB

    plain, packer = FORMATS["mat-6"](U), zlib.compressobj(1)
    packed = packer.compress(plain[128:])
    packed += b"".join(packer.compress(bytes(MIB)) for _ in range(256)) + packer.flush()
    mat = plain[:128] + struct.pack("<2I", 15, len(packed)) + packed
    assert peak_memory_of_refusal(controls, mat, "64 MiB unpacked") < 200 * MIB


@pytest.mark.heavy
@pytest.mark.parametrize("form", ["csv", "3×N", "json", "npz", "mat-7"])
def test_a_million_steps_are_read(controls, form):
    u = np.random.default_rng(1).normal(size=(MAX_STEPS, 3))
    timed = np.column_stack([H * np.arange(MAX_STEPS), u])
    save = {"csv": lambda _: controls_as_csv(u), "3×N": lambda table: FORMATS["text"](table.T)}
    assert same_bits(controls((FORMATS | save)[form](timed), N=MAX_STEPS)[0], u)
