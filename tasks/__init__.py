"""The pipeline's stages, one module each. The folders hold what they share.

A stage has either `run(workspace)`, which does all its work, or three functions: `batches(workspace)` lists the work,
`run(batch)` does one batch of it, and `write(workspace, rows)` writes the rows of all the batches.

Importing this package sets the process's environment, so import it before NumPy, Prefect, DVC or MLflow.
"""

from tasks.services.environment import set_defaults

set_defaults()
