"""What each setting may hold, and reading a config into typed sections."""
