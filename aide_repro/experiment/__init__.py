"""From settings to stored results: the driver loop, tuning, the store and MLflow."""
