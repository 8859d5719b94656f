"""bundlesim beside its peers. Run `make bench`; docs/performance.md explains each measure."""
