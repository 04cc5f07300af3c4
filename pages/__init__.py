"""One file a page, each with a ``render``. ``common`` holds the state, the caching and shared controls.

On a fresh server Streamlit runs a deep-linked file of this folder in place of app.py. That is why each
page ends by starting the shell when it is run as a script.
"""
