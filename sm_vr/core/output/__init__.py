"""Results, summaries, text, plots and files."""
