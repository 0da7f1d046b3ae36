"""Tables in, tables out: everything that is computed from stored runs."""
