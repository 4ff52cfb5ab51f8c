"""What every test shares: input, calendar, resampling, inference and results."""
