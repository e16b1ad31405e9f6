"""The explorer of report.html.

quantities.py lists what its menus offer. grid.py thins the study until it fits the page, and reads the scalars that are
left. curves.py reads the curves. contents.py gathers it all, and says what is left out. packing.py writes the arrays as
text. scripts/ draws them in the browser.
"""
