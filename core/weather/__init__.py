"""From daily weather to runoff: the rainfall-runoff model, and the weather that drives it."""
