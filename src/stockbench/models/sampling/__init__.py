"""The NUTS sampler, and the statistics by which any sampler's draws are judged."""
