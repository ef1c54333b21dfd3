"""HOW one part is driven: one protocol, and an implementation for each kind of part."""
