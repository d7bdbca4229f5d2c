"""Ready-made triangles."""
