"""Batching, checkpoints and stored runs, independent of any particular study."""
