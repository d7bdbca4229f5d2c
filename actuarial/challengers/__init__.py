"""The networks and samplers behind the neural and Bayesian methods; the only users of JAX."""
