"""The style and the helpers that figures share."""
