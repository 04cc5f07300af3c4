"""How data gets in: the first screen, uploads, examples, and what a visitor opens."""
