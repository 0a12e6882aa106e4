"""High accuracy surface modelling, after Zhao, Yue and others."""
