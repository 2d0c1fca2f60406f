"""What an answer rests on: variants, residuals, refits and simulation tests."""
