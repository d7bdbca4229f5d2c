"""The reserving methods: one module each, named as the method is."""
