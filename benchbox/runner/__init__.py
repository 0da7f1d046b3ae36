"""Carries a study out: books, chunks, worker processes and Dask."""
