import sys

from pilotlab.cli.commands import main

sys.exit(main())
