"""The columns that hofdkit adds to the tables of runs that it writes. None is an input."""

RUN, STUDY, DESIGN, ERROR = BOOKKEEPING = tuple(
    f"hofdkit_{name}" for name in ("run", "study", "design", "error")
)
# What DESIGN holds.
SAMPLED, CHOSEN = "sampled", "chosen"
