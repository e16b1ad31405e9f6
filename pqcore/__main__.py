"""`python -m pqcore` is the `pqcore` command."""

import sys

from pqcore.commands.main import main

if __name__ == "__main__":
    sys.exit(main())
