"""The study of a site, which joins the families of rivers and of supply."""
