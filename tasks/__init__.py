"""The pipeline's stages, one module each. The folders hold what they share."""

from tasks.services.environment import set_defaults

set_defaults()
