"""Arrays, checks, findings and limits: what every other folder uses."""
