"""A function with its parameters, constraints and optimum; success criteria; start modes."""
