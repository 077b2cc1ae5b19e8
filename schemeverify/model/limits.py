"""Limits on input. Each is far beyond a model written by hand; docs/limits.md lists them."""

FILE_BYTES = 64 * 2**20
RESULT_BYTES = 2**30
EXPRESSION_CHARACTERS = 100_000
# Python's own parser, which reads the compiled form, stops at 200 levels.
NESTING = 150
# Counted with definitions written out, which can double an expression with every line.
EXPRESSION_NODES = 200_000
DIGITS = 100
LARGEST: int = 10**DIGITS
INITIAL_QUEUE = 10_000
LIST_ITEMS = 1_000_000
# The simulator keeps every running clock of an event.
SIMULATED_CLOCKS = 1_000_000
# In a PRISM file: the tabulated values of one pow or log; an action's outcomes or synchronisations.
TABULATED_VALUES = 1_024
COMBINATIONS = 10_000
# The search for names of a table's outcomes: the size of its formula, and the proposals tried.
NAMING_FORMULAS = 300_000
NAMING_ROUNDS = 100
# The instant moves that may follow one event, and the passes over them that a proof writes out.
INSTANT_MOVES = 1_000_000
ROUNDS = 100
