"""The rate equations and what follows from them: equilibria, orbits, basins, and the branching process."""
