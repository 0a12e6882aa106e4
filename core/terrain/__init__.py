"""Where water flows on a DEM, without a loop over cells."""
