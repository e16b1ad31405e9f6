"""The explorer at the top of report.html.

quantities.py lists what its menus offer, and grid.py thins the study until it fits the page. scalars.py and curves.py
read what is left, and notes.py says what is not. packing.py compresses the values, and contents.py puts it all
together. scripts/ draws it in the browser.
"""
