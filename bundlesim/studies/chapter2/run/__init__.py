"""What a run needs: parameters, switches, the solver, and the measures that sum it up."""
