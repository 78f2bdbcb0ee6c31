"""The filters and their algebra. Members are rows."""
