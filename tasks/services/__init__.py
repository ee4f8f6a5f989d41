"""DVC, MLflow and Prefect, and the environment that they start in."""
