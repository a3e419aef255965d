"""`python -m fastnaomi` is the fastnaomi command."""

import sys

from fastnaomi.cli import main

if __name__ == "__main__":
    sys.exit(main())
