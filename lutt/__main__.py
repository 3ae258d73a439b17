"""python -m lutt"""

import sys

from lutt.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
