"""The hidden side of a trip: queues, charging power, their priors and posteriors."""
