"""Running a case: a user's own model on their own files."""
