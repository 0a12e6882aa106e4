"""One record of flow: its calendar, its statistics, its checks and its filling."""
