"""Interfaces to the operating system and the host process: files, signals, shells and hashes."""
