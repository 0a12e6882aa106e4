"""What every algorithm runs on: its base class, job, parameters, outputs, styles and workers."""
