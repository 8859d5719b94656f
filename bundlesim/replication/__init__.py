"""The whole replication: its runs, its verdicts, and the multiverse of readings."""
