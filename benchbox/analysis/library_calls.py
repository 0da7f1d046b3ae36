"""When one of our twins wins: the call of the library that it stands for, ready to paste."""

from benchbox.analysis.pairwise import PairwiseComparison


def library_calls(comparison: PairwiseComparison) -> list[tuple[str, str]]:
    return []
