"""Premiums, exposures, inflation, the ledger, curves and earlier estimates."""
