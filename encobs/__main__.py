import sys

from encobs.cli import main

sys.exit(main())
