import sys

from ibdca_gui.app import main

sys.exit(main())
