"""`python -m notchwork`."""

import sys

from notchwork.cli import main

sys.exit(main())
