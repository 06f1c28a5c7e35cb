"""Roads and station lists in, scenario out."""
