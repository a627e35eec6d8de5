"""The program: `so3check`, or `python -m so3check`."""

import sys

from so3check import locations


def run() -> int:
    locations.leave_out_current_folder()
    locations.pin_reference()
    from so3check.cli import main

    return main()


if __name__ == "__main__":
    sys.exit(run())
