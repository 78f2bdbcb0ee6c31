"""From the tables and files that people have to one tidy table. Nothing here knows a model."""
