"""The kit that reports are made of: a page, plots and colours. It knows no family."""
