"""What the seasonal tests and models share."""
