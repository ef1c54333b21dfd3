"""`python -m pycosim`"""

import sys

from pycosim.cli import main

sys.exit(main())
