"""Where long work says what it is doing. The command line shows it, and a script may log it."""

import logging

log = logging.getLogger("bundlesim")
