"""The group `shortlist`: what a newcomer should try on a function of their own.

`benchmarks/shortlist.py --all` holds the measurement that chose it.
"""

SHORTLIST: tuple[str, ...] = ("iminuit", "bfgs", "de+bfgs:ftol=0:gtol=0:x_scale=start", "cma-es", "lshade")
