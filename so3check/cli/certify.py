"""`so3check certify`"""

from argparse import Namespace

from so3check.certificate import Thresholds, certify
from so3check.cli.console import notify
from so3check.cli.memory import memory_for
from so3check.cli.outputs import Outputs
from so3check.cli.proving import (
    exit_code,
    proof_as_json,
    prove_controls,
    render_proof,
    require_flint,
)
from so3check.files.controls import read_controls
from so3check.files.problems import read_problem
from so3check.reports.certificates import certificate_as_json, render_certificate


def run(arguments: Namespace) -> int:
    if arguments.prove:
        require_flint()
    outputs = Outputs(arguments, "json", inputs=(arguments.problem, arguments.controls))
    thresholds = Thresholds(arguments.feasibility, arguments.stationarity, arguments.curvature)
    problem, notices = read_problem(arguments.problem)
    notify(notices)
    with memory_for(problem.N):
        u, notices = read_controls(arguments.controls, problem.N, problem.h)
        notify(notices)
        certificate = certify(problem, u, thresholds)
    figures = certificate_as_json(problem, certificate)
    proof = prove_controls(problem, u, certificate) if arguments.prove else None
    outputs.write_json(lambda: figures | proof_as_json(proof))
    outputs.say(render_certificate(figures) + render_proof(proof))
    return exit_code(certificate, proof)
