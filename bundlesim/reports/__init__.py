"""The report on a folder of runs: its page and its files."""
