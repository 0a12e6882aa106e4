"""What every other package of the core builds on: arrays, errors, progress, batches and units."""
