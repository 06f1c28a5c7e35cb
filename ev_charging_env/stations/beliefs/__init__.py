"""What can be believed of stations after stopping at them: the posterior and its kernels."""
