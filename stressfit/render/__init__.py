"""Text, HTML, tables and plots."""
