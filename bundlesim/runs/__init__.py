"""Batching, workers, checkpoints and stored runs. Studies are known only through their protocol."""
