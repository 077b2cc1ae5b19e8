"""The reports of `markov`. Read `solutions.py` first."""
