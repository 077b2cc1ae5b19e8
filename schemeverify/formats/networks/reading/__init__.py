"""Read the network form of a model file, and refuse what has no clear meaning.

A parsed document comes in, and a `Network` goes out. Read `document.py` first: it calls the others.
"""
