"""The CAS Loss Reserve Database (Meyers and Shi, from NAIC Schedule P): its sources, and the screen."""
