"""Any Python, however old, must be able to read this file, so that it can say what it needs."""

import sys

OLDEST, NEWEST = (3, 11), (3, 14)
"""The Pythons for which every pin in constraints.txt has a wheel."""

if not OLDEST <= sys.version_info[:2] <= NEWEST:
    versions = [".".join(map(str, each)) for each in (OLDEST, NEWEST, sys.version_info[:2])]
    sys.exit("sharkbook needs Python {} to {}, but this is Python {}.".format(*versions))

from .commands import main  # noqa: E402

sys.exit(main(sys.argv[1:]))
