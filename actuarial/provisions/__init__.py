"""The flows of the claims provision, which Solvency II and IFRS 17 both discount."""
