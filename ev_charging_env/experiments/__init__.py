"""Running agents: entrants, one run, local processes, Dask and the paper's sweep."""
