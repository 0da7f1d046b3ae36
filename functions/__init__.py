"""The test functions that ship with benchbox, one module per source."""
