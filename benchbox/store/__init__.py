"""The results folder. It holds data only, and opening one runs no code that it names."""
