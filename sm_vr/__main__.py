"""``python -m sm_vr`` is the ``sm-vr`` command."""

import sys

from sm_vr.cli import main

if __name__ == "__main__":
    sys.exit(main())
