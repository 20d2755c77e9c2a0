"""Tables written as text: one tolerant reader, and a small rule for each program's header."""
