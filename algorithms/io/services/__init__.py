"""The public services that give terrain, weather and gauges: a small file for each."""
