"""User-defined studies, adapted to the same interface as the chapters."""
