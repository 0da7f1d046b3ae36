"""SIGMA, which follows the trajectories of a stochastic differential equation."""
