"""The over-dispersed Poisson bootstrap of the chain ladder (England and Verrall 1999; England 2002)."""
