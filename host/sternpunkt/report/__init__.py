"""Building blocks of the HTML reports: `table` for content, `html` for the frame, `plots` for figures.

Only `plots` loads Matplotlib. Every text handed to a block is shown as text.
"""
