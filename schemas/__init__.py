"""The contracts: settings, input and result tables, manifest and expectation suites."""
