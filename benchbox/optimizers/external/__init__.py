"""Optimizers that other libraries, or the user, provide."""
