"""`python -m stressfit`."""

import sys

from stressfit.cli import main

if __name__ == "__main__":
    sys.exit(main())
