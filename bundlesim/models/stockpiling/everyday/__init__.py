"""Bundles that are on sale in every period, so that nobody stores."""
