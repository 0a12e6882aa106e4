"""Mean annual runoff: Budyko's curve, top-kriging, and the two coupled."""
