"""Analysis of how a study's measures depend on the axes that a run varied."""
