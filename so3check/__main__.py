"""`python -m so3check`"""

import sys

from so3check.cli import main

sys.exit(main())
