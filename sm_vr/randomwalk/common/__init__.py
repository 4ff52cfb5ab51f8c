"""What the random-walk tests share: kernels, null laws, caveats and results."""
