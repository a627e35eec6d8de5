"""The program: `so3check`, or `python -m so3check`."""

import sys

from so3check import import_path


def run() -> int:
    import_path.leave_out_current_folder()
    import_path.pin_reference()
    from so3check.cli import main

    return main()


if __name__ == "__main__":
    sys.exit(run())
