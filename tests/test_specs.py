"""A function is its spec: all else follows from that."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from so3check.functions import CHECK_IDS
from tests import generated
from tests.running import ROOT, checked, so3check, write

TOY = """
    import numpy as np
    from mpmath import mpf, workdps

    from so3check.spec import mixups
    from so3check.spec.function import Diagnosis, FunctionSpec, Inputs, Oracle, Truth
    from so3check.spec.quantities import BodyVector
    from so3check.spec.tolerances import norm, rounding

    def cross(a, b, *, digits):
        with workdps(digits):
            return [mpf(a[j]) * b[k] - mpf(a[k]) * b[j] for j, k in ((1, 2), (2, 0), (0, 1))]

    SPECS = [FunctionSpec(
        name="cross",
        position=1000,
        arguments=(BodyVector("a"), BodyVector("b")),
        outputs=(BodyVector("c"),),
        returns="a × b",
        checks=("generated", "oracle", "body_frame"),
        inputs=Inputs(
            ordinary=(np.array([1.0, 2, 3]), np.array([-0.5, 0.3, 0.8])),
            hard_cases=lambda: [("parallel", (np.ones(3), np.ones(3)))],
            build=lambda source, _: (source.direction(), source.direction()),
        ),
        truth=Truth(
            oracles=(Oracle("cross", np.cross, compute=cross),),
            tolerance=lambda claims, a, b: (rounding(claims) * norm(a) * norm(b),),
        ),
        diagnosis=Diagnosis(mixups=(mixups.misread("the factors are swapped", "a", np.negative),)),
    )]
"""
CANDIDATE = "import numpy as np\nDECLARES = dict(cross={{}})\ndef cross(a, b): return np.cross({})"


@pytest.fixture(scope="module")
def with_toy(tmp_path_factory):
    """The environment in which so3check has one more file, and the oracle's values for it."""
    copy = tmp_path_factory.mktemp("copy")
    for name in ("so3check", "properties", "regression"):
        shutil.copytree(ROOT / name, copy / name)
    write(copy, "so3check/functions/toy.py", TOY)
    environment = os.environ | {"PYTHONPATH": str(copy)}
    done = so3check("baselines", "cross", cwd=copy, env=environment)
    assert done.returncode == 0, done.stderr
    return environment


def test_a_toy_function_is_judged(tmp_path, with_toy):
    write(tmp_path, "right.py", CANDIDATE.format("a, b"))
    write(tmp_path, "wrong.py", CANDIDATE.format("b, a"))
    done, report = checked(tmp_path, "right.py", env=with_toy)
    assert (done.returncode, report["checked"], report["counts"]["pass"]) == (0, ["cross"], 5)
    done, report = checked(tmp_path, "wrong.py", "-k", "cross.oracle", env=with_toy)
    assert done.returncode == 1
    assert "the factors are swapped" in done.stdout


def test_vectors_starters_and_schema_have_the_toy_function(tmp_path, with_toy):
    vectors = json.loads(so3check("vectors", cwd=tmp_path, env=with_toy).stdout)["vectors"]
    assert vectors[-1]["function"] == "cross"
    so3check("init", "octave", cwd=tmp_path, env=with_toy)
    assert "case 'cross', outputs = {'c', 1};" in (tmp_path / "so3check_answer.m").read_text()
    show = "from so3check.candidates.schema import *; print(protocol_schema())"
    assert b"cross_arguments" in subprocess.check_output(
        [sys.executable, "-Pc", show], env=with_toy
    )


def test_the_generated_files_are_current():
    assert not list(generated.outdated()), "run `python -m tests.generated`"


def test_no_id_is_listed_twice():
    assert len(set(CHECK_IDS)) == len(CHECK_IDS)
