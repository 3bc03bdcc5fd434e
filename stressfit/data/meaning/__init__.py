"""What a table means: the role of each column, and the notation of its cells."""
