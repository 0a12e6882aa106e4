"""Where water flows on a DEM or a grid of directions, without a loop over cells."""
