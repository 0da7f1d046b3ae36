"""From what was typed to a checked study."""
