"""The entries that finance posts to the ledger."""
