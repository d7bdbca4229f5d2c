"""The Prefect flows: which task feeds which."""
