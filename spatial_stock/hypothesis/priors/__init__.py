"""Parameters and their priors."""
