"""The style and the helpers that figures share. Each step's figures.py draws with them."""
