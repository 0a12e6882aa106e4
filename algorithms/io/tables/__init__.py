"""How a table is parsed and written: text files, spreadsheets and layers, as people have them."""
