"""How fast a series reverts, and how long it remembers."""
