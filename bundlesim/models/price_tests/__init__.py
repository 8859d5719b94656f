"""Valuations estimated from a randomised price test, as a mixture of latent classes."""
