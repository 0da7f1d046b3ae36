"""One file each. An `Optimizer` that a module of this package defines is found by its name."""
