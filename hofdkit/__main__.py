"""Run the command as `python -m hofdkit`."""

import sys

from hofdkit.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
