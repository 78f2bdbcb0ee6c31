"""Reading and validating the configuration."""
