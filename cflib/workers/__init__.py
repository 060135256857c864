"""Calls in worker processes, here or on a Dask cluster, and the journal from which a run resumes."""
