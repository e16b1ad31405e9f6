"""Points, models, and the user's code: how it is found, tracked and loaded."""
