"""A disk with little room. It needs `resource`, which Windows lacks, so it is kept apart."""

import resource
import sys
from contextlib import contextmanager
from unittest.mock import patch


@contextmanager
def room_for(size):
    """As on a nearly full disk, no file can grow beyond this many bytes."""
    usual, most = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, most))
    try:
        with patch.object(sys, "dont_write_bytecode", True):  # Python would keep a file cut short
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (usual, most))
