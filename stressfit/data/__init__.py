"""What the user measured: checks, tables, files and the common form of a sample."""
