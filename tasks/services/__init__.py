"""These modules talk to DVC, MLflow and Prefect, and set the environment that those start in."""
