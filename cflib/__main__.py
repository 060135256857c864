"""`python -m cflib`. Python puts the current folder first on the path, where a file could stand in for a module."""

import os
import sys

# It stays only if cflib itself is there, since the workers must find the same cflib.
_holds_cflib = sys.path[0] == os.path.dirname(os.path.dirname(__file__))
_is_current = os.path.isdir(sys.path[0]) and os.path.samefile(sys.path[0], os.curdir)
if _is_current and not _holds_cflib:
    del sys.path[0]

from cflib.cli import main  # noqa: E402

sys.exit(main())
