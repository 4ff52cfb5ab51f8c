"""A whole study: many markets, sub-periods and samplings, as the tables of a paper."""
