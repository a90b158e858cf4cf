"""Starting this Python again."""

import os
import sys


def same_imports() -> dict[str, str]:
    """The environment in which ``python -P`` imports what this process does."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
