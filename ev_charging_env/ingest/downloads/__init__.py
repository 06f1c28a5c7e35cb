"""Fetching maps and station lists."""
