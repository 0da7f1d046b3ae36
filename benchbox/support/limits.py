"""Sizes far above real use. What passes one is refused before anything is allocated."""

DIM = 1_000
RUNS = 10**9  # Of one optimizer on one function.
ITERATIONS = 10**12  # Also the largest budget.
CONFIGS = 250_000  # Optimizers in a study, with every grid written out.
CELLS = 10**6  # Functions × dimensions × optimizers × iteration counts: the rows of the summary.
STAGES = 16  # In a chain.
RUN_STATE = 2**21  # Numbers that a compiled optimizer keeps for one run.
SEED = 2**64 - 1
WORKERS = 4_096
CONFIG_BYTES = 2**20
TIMEOUT = 10**8  # Seconds.
