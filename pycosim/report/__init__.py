"""Looking at results: pictures, one-file HTML reports and notebook displays.

`charts` and `timeline` turn a result into small plain data. `figure` draws that with matplotlib
and `plots` with plotly. `markup`, `tables`, `diagram` and `page` are the other parts of a page.
"""
