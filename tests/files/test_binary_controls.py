"""Controls from NumPy, MATLAB and JSON, and formats that are turned away."""

import gzip
import io
import pickle
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from so3check.files.matlab import mat_variables
from so3check.files.source import CONTROL_LIMITS
from tests.files.samples import FORMATS, TIMES, N, U, same_bits, saved

SEVERAL = {
    "npz": lambda arrays: saved(np.savez, **arrays),
    "mat-4": lambda arrays: saved(scipy.io.savemat, arrays, format="4"),
    "mat-6": lambda arrays: saved(scipy.io.savemat, arrays),
    "mat-7": lambda arrays: saved(scipy.io.savemat, arrays, do_compression=True),
}


def zipped(name, content, method=zipfile.ZIP_STORED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize("form", ["npy", "mat-4", "mat-7"])
@pytest.mark.parametrize("dtype", ["f4", ">f8", "i2", "u1"])
def test_any_real_type_becomes_float64(controls, form, dtype):
    table = (np.abs(U) % 100).astype(dtype)
    u, _ = controls(FORMATS[form](table))
    assert same_bits(u, table.astype(np.float64))
    assert u.flags.writeable


def test_records_are_read_by_name(controls):
    records = np.rec.fromarrays([U[:, 2], TIMES, U[:, 0], U[:, 1]], names="u3,t,u1,u2")
    assert same_bits(controls(saved(np.save, records))[0], U)


def test_axes_of_length_one_are_dropped(controls):
    assert same_bits(controls(saved(np.save, U[:, :, None]))[0], U)
    assert same_bits(controls(saved(np.save, U[0]), N=1)[0], U[:1])


@pytest.mark.parametrize("form", SEVERAL)
def test_of_several_arrays_only_one_named_u_is_read(controls, form):
    u, (notice,) = controls(SEVERAL[form]({"guess": 2 * U, "U": U, "note": "text"}))
    assert same_bits(u, U)
    assert "'U' was read and not 'guess', 'note'" in notice
    assert "several arrays ('a', 'b')" in controls.refusal(SEVERAL[form]({"a": U, "b": TIMES}))
    assert "several arrays ('u', 'U')" in controls.refusal(SEVERAL[form]({"u": U, "U": 2 * U}))


def test_rows_of_json_are_steps_even_when_there_are_three(controls):
    assert same_bits(controls(FORMATS["json"](U[:3]), N=3)[0], U[:3])
    assert same_bits(controls(str(U.tolist()))[0], U)


class Touch:
    """Makes a file when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("save", [FORMATS["npy"], FORMATS["npz"], pickle.dumps])
def test_nothing_is_unpickled(controls, tmp_path, save):
    witness = tmp_path / "unpickled"
    assert "never loaded" in controls.refusal(save(np.array([Touch(witness)])))
    assert not witness.exists()


NOT_FINITE = np.where(np.arange(3 * N).reshape(N, 3) == 5, np.nan, U)
REFUSED = [
    (FORMATS["npy"](U + 1j), "'complex128', not real numbers"),
    (FORMATS["npy"](U > 0), "'bool', not real numbers"),
    (FORMATS["npy"](U.ravel()), "is 1×18, but the controls are 6×3 or 3×6"),
    (FORMATS["npy"](np.zeros((N, 3, 3))), "the shape (6, 3, 3)"),
    (FORMATS["npy"](np.zeros((0, 3))), "the shape (0, 3)"),
    (FORMATS["npy"](U)[:-8], "cut short"),
    (FORMATS["npy"](U) * 2, "several arrays were saved to it"),
    (FORMATS["npy"](U).replace(b"shape", b"shapf"), "this .npy file is damaged"),
    (FORMATS["npz"](U).replace(U[0].tobytes(), U[1].tobytes()), "Bad CRC"),
    (FORMATS["npz"](NOT_FINITE), "array 'arr_0', row 2, column 3: nan is not a finite number"),
    (zipped("u.npy", FORMATS["npy"](U), zipfile.ZIP_BZIP2), "not packed as numpy"),
    (zipped("u.csv", "1,2,3"), "holds no .npy array"),
    (zipped("[Content_Types].xml", ""), "save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "spreadsheet or another office file"),
    (gzip.compress(FORMATS["text"](U)), "unpack it first"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "this is not text"),
    (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "use save('u.mat', 'u', '-v7')"),
    (SEVERAL["mat-6"]({}), "holds no variable"),
    (FORMATS["mat-4"](U)[:-8], "damaged or cut short"),
    (FORMATS["mat-6"](U)[:-8], "damaged or cut short"),
    (FORMATS["mat-7"](U)[:-2], "damaged or cut short"),
    (FORMATS["mat-4"](U + 1j), "array 'u': it is not a full matrix of real numbers"),
    *(
        (FORMATS["mat-7"](value), "array 'u': it is not a full matrix of real numbers")
        for value in (U + 1j, U > 0, {"u": U}, "text", scipy.sparse.csc_matrix(U))
    ),
    ('{"cost": 1}', "one key u, but the keys are ['cost']"),
    ('{"u": [], "u": []}', "the key 'u' is given twice"),
    ('{"u": [[1, 2, 3], [1, null, 3]]}', "u, row 2, column 2: null is not a finite number"),
    ('{"u": [[1, 2, 3], [1, true, 3]]}', "u, row 2, column 2: True is not a finite number"),
    ('{"u": [[1, 2, 3], [1, 2]]}', "u, row 2: [1, 2] is not a list of numbers as long as row 1"),
    ('{"u": [[1, 2, 3],\n[1, 2', "line 2, '[1, 2', is not valid JSON"),
    ("[" * 100_000, "nested too deeply"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_refusal_names_the_cause(controls, content, message):
    assert message in controls.refusal(content)


def test_reading_a_mat_file_does_not_import_scipys_reader(tmp_path):
    path = tmp_path / "u.mat"
    path.write_bytes(FORMATS["mat-7"](U))
    code = (
        "import sys; from so3check.files.controls import read_controls;"
        f"read_controls(sys.argv[1], {N}, 1.0); sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, path], timeout=120).returncode == 0


def test_matlabs_own_files_are_read_as_scipy_reads_them():
    """SciPy ships files from MATLAB 4 to 7, of both byte orders, with numbers stored as bytes."""
    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    paths = sorted(folder.glob("testmatrix_*.mat")) + sorted(folder.glob("testdouble_*.mat"))
    if not paths:
        pytest.skip("this SciPy came without its test data")
    for path in paths:
        expected = scipy.io.loadmat(path)[path.name.partition("_")[0]]
        (variable,) = mat_variables(path.read_bytes(), CONTROL_LIMITS)
        assert np.array_equal(variable.load(), expected), path.name


@pytest.mark.heavy
def test_what_octave_saves_is_read(controls, need, tmp_path):
    need(shutil.which("octave"), "Octave")
    options = ["-v4", "-v6", "-v7", "-text", "-ascii -double", "-ascii -double -tabs"]
    matrix = "; ".join(" ".join(map(repr, row)) for row in U.tolist())
    script = f"u = [{matrix}];\n" + "".join(
        f"save {option} u{at}.mat u\n" for at, option in enumerate(options)
    )
    script += "dlmwrite('u.csv', u', 'precision', 17)\n"
    subprocess.run(["octave", "--norc", "--eval", script], cwd=tmp_path, check=True, timeout=120)
    paths = list(tmp_path.glob("u*"))
    assert len(paths) == len(options) + 1
    for path in paths:
        assert same_bits(controls(path.read_bytes())[0], U), path.name


@pytest.mark.heavy
def test_what_octave_saves_as_other_than_rows_is_refused(controls, need, tmp_path):
    need(shutil.which("octave"), "Octave")
    values = ["sparse(eye(6, 3))", "eye(6, 3)", "0:2", "ones(6, 1, 3)", "int8(ones(6, 3))"]
    values += ["1i * ones(6, 3)", "{ones(6, 3)}", "struct('u', ones(6, 3))", "'1 2 3'"]
    script = "".join(f"u = {value}; save u{at}.txt u\n" for at, value in enumerate(values))
    subprocess.run(["octave", "--norc", "--eval", script], cwd=tmp_path, check=True, timeout=120)
    for at, value in enumerate(values):
        content = (tmp_path / f"u{at}.txt").read_bytes()
        assert "does not hold the rows of a real matrix" in controls.refusal(content), value
