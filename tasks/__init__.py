"""One thin task for each stage, and the two ways to run tasks: on Prefect, or in this process."""
