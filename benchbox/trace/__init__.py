"""Choosing, replaying and drawing one stored run."""
