"""pytest in a fork of the command, which then need not import NumPy and the records again."""

import os
from contextlib import ExitStack
from pathlib import Path

from so3check.candidates.head_start import HeadStart
from so3check.gate import isolation
from so3check.runner.pytest_run import Pytest


class ForkedPytest(Pytest):
    """Only for a process that is so3check's own: the gate inherits all that it has imported."""

    def _prepare(self, head_start: bool, cleanup: ExitStack) -> None:
        isolation.prepare_inheritance()
        self._head_starts = [HeadStart(str(Path.cwd()))] if head_start else []
        for one in self._head_starts:
            cleanup.callback(one.await_end)

    def start(self) -> None:
        from so3check.candidates.forked import ForkedProcess  # Windows cannot import it.

        self._adopt(ForkedProcess(self._be_gate, self._let_go), self._cleanup)

    def _let_go(self) -> None:
        for one in self._head_starts:
            one.disown()

    def _be_gate(self) -> None:
        os.chdir(self.folder)
        isolation.prepare_process()
        from so3check.gate.start import main

        main(*self._head_starts)
