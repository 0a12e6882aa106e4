"""The one table reader: text files, spreadsheets and layers, as people have them."""
