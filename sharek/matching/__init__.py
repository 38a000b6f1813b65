"""The paper's three phases, and the log of their answers."""
