"""The logger to which long operations report their progress."""

import logging

log = logging.getLogger("bundlesim")
