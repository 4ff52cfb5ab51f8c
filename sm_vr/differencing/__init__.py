"""Choose logs and differences by comparing models on one predictive likelihood."""
