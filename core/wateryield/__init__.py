"""Water yield from monthly runoff depths, after Statistics Canada (Bemrose et al., 2009)."""
