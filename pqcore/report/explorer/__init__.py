"""The explorer at the top of report.html.

quantities.py lists what its menus offer. grid.py thins the study until it fits the page, and reads the scalars that are
left. curves.py reads the curves. contents.py packs it all, and says what is left out. scripts/ draws it in the browser.
"""
