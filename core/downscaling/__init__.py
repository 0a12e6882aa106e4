"""Moving values from coarse zones to fine ones, with their water kept (Kallio et al.)."""
