"""Running agents: specs, one run, local processes, Dask and the paper's sweep."""
