"""The closing as a graph of tasks, the Prefect flows that run it, and the draft."""
