"""A workspace is the folder that a run works in. These modules make, open, check and prune one."""
