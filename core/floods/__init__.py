"""Design floods: at a gauge from its own peaks, and anywhere from those of a region."""
