"""Queues that come from plugs and traffic."""
