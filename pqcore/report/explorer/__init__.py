"""The explorer of report.html.

quantities.py lists what its menus offer. grid.py thins the study to the page's limits, and reads the scalars that are
left. curves.py reads the curves. contents.py gathers it all, and says what is left out. scripts/ draws it.
"""
