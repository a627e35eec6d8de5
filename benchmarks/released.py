"""The latest release, unpacked from git, to show whether a change has made so3check slower."""

import compileall
import io
import subprocess
import sys
import sysconfig
import venv
import zipfile
from functools import cache
from pathlib import Path

from benchmarks.timing import ROOT

COMMIT = "1490d09"


@cache
def released_tree(folder: Path) -> Path:
    archive = subprocess.run(
        ["git", "archive", "--format=zip", COMMIT], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        sys.exit(f"the baseline needs a git clone that has the commit {COMMIT}")
    tree = folder / COMMIT
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(tree)
    compile_as_pip_does(tree)
    return tree


@cache
def released_python(folder: Path) -> str:
    """A Python that has the release, and our own copies of all that it depends on."""
    environment = folder / "venv"
    venv.create(environment, symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", vars={"base": str(environment)})
    libraries = sysconfig.get_path("purelib")
    Path(paths["purelib"], "released.pth").write_text(f"{released_tree(folder)}\n{libraries}\n")
    return str(Path(paths["scripts"], "python"))


def compile_as_pip_does(tree: Path) -> None:
    for package in ("benchmarks", "examples", "reference_impl", "so3check"):
        compileall.compile_dir(tree / package, quiet=1)
