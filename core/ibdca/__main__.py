import sys

from ibdca.cli import main

sys.exit(main())
