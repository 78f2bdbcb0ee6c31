"""What tables and figures share, and the claims. Heavy imports wait until they are needed."""
