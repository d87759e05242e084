"""`python -m geodcg_lab` is `geodcg`."""

import sys

from geodcg_lab.cli.main import run

sys.exit(run())
