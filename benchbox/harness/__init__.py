"""Stands between an optimizer and a function: counts, guards the box and the budget, keeps the best."""
