"""A simulated portfolio to try the product on."""
