"""The command line, with tiny batches that wait after the third until the file `go` exists.

A test can then stop a small run part-way, and never races it.
"""

import time
from pathlib import Path

from bundlesim.cli import main
from bundlesim.parallel import cluster, workers
from bundlesim.runs import batch_solving, crashes, partitioning

BATCH_SECONDS = 1e-9
GO = Path("go").absolute()


def solve_when_allowed(batch):
    while batch.number > 2 and not GO.exists():
        time.sleep(0.02)
    return batch_solving.solve_batch(batch)


if __name__ == "__main__":
    partitioning.BATCH_SECONDS, cluster.WORKER_SECONDS = BATCH_SECONDS, 1
    crashes.solve_batch = solve_when_allowed
    workers.Workers.count = lambda self, seconds: self.jobs or 1
    main()
