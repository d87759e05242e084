"""`python -m geodcg_lab` is `geodcg`."""

import sys

from geodcg_lab.cli.main import main

sys.exit(main())
