"""The five papers, each in its own notation."""
