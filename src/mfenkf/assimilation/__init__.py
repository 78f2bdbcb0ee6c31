"""Running a filter, twin experiments, and their scores."""
