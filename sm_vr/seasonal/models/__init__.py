"""What the two seasonal models share."""
