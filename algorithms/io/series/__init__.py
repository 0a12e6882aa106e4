"""What a table means: flows, their stations, their dates and their units."""
