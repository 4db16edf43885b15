"""`python -m hymik`, the same as the `hymik` command."""

import sys

from hymik._cli import main

if __name__ == "__main__":
    sys.exit(main())
