"""The attritional / large split and the claim-by-claim models."""
