"""Where and when flows run: the Prefect server, workers and the schedule."""
