"""The table that sets the closed form against the lattice."""
