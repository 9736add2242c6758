"""`python -m busysym`."""

import sys

from busysym.cli import main

if __name__ == "__main__":
    sys.exit(main())
