"""Both of the bundle's programs start here, and their names tell them apart."""

import sys
from pathlib import Path

if Path(sys.executable).stem == "ibdca":
    from ibdca.cli import main
else:
    from ibdca_gui.app import main

sys.exit(main())
