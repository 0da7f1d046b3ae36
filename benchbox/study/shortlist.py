"""The group `shortlist`: what a newcomer should try on a function of their own."""

SHORTLIST: tuple[str, ...] = ("minuit", "nelder-mead", "de+bfgs", "cma-es", "lshade")
