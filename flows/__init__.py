"""The Prefect flows put the stages in order and spread their work over tasks. Start reading at `pipeline`."""
