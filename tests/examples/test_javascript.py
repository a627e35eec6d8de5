"""The starter for Node serves real libraries, at the releases in examples/javascript/."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.running import ROOT, checked

pytestmark = pytest.mark.heavy

PRODUCTS = {"quaternion_multiply", "quaternion_rotate"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, need):
    """A copy of the example and of the starter that it imports, with the libraries installed."""
    need(shutil.which("node") and shutil.which("npm"), "Node and npm")
    root = tmp_path_factory.mktemp("javascript")
    for part in ("so3check/cli/templates/javascript", "examples/javascript"):
        shutil.copytree(ROOT / part, root / part, ignore=shutil.ignore_patterns("node_modules"))
    install = [shutil.which("npm"), "install", "--no-package-lock", "--no-audit"]
    done = subprocess.run(install, cwd=root / part, timeout=300)
    need(done.returncode == 0, "three.js and gl-matrix, by npm")
    return root / part


def test_gl_matrix_passes_in_single_precision(folder):
    done, report = checked(folder, "--command", "node gl_matrix.mjs")
    assert done.returncode == 0, done.stdout
    assert set(report["checked"]) == {"from_quaternion", "to_quaternion", "slerp", *PRODUCTS}


def test_three_js_fails_only_beside_gimbal_lock_and_for_short_arcs(folder):
    _, report = checked(folder, "--command", "node three.mjs", "-k", ".oracle")
    assert set(report["checked"]) > PRODUCTS
    euler, slerp = report["findings"]
    assert euler["summary"].startswith("to_euler is off by")
    assert "of gimbal lock" in euler["summary"]
    assert slerp["summary"].startswith("slerp is off by")
    assert report["measured"]["slerp"]["worst_error"] < 1e-6

    # The error of its Euler angles is measured again, without so3check or the adapter.
    worst = report["measured"]["to_euler"]
    sequence, R = worst["arguments"].values()
    script = f"""
        import {{ Euler, Matrix4 }} from "three";
        const M = new Matrix4(...{[[*row, 0] for row in R]}.flat(), 0, 0, 0, 1);
        console.log(JSON.stringify(new Euler().setFromRotationMatrix(M, "{sequence}").toArray()));
    """
    node = ["node", "--input-type=module"]
    by_axis = json.loads(subprocess.check_output(node, input=script, text=True, cwd=folder))
    got = Rotation.from_euler(sequence, [by_axis["XYZ".index(axis)] for axis in sequence])
    error = (got.inv() * Rotation.from_matrix(np.array(R))).magnitude()
    assert 5e-4 < error == pytest.approx(worst["worst_error"], rel=0.01)
