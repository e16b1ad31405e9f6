"""The figures, the page and its explorer."""
