import sys

from cflib.cli import main

sys.exit(main())
