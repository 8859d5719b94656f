"""The entry point for `python -m bundlesim`."""

from bundlesim.cli import main

if __name__ == "__main__":
    main()
