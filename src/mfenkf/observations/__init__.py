"""What is observed, and how well."""
