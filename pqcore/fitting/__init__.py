"""Finite-size scaling of exact data: power laws, crossings and collapses. It knows no model and no file."""
