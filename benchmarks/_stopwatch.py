"""Runs a command, and prints its seconds, its CPU seconds and the peak megabytes of its largest process.

A process inherits the peak memory of the one that starts it, so this one imports next to nothing.
"""

import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    began = time.perf_counter()
    subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
    seconds, usage = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    unit = 1 if sys.platform == "darwin" else 1024  # Bytes.
    print(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6)
