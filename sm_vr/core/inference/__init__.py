"""A test as a statistic, a null law and a rule."""
