"""Queues that come from plugs and traffic, and fitting that traffic to a log of charges."""
