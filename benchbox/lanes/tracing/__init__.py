"""Puts whole-array code on the lanes, by calling it with symbolic parameters and compiling what it does.

In a forked process, which may be changed at will:
    `process` forks, `scope` and `effects` prepare the user's objects, and `paths` follows each branch;
    `symbolic` has the values, and `ufuncs`, `reductions`, `functions`, `scalars` and `libraries` what
    can be done to them; `cells` and `graph` record it; `loops` and `schedule` make a `Program` of it.
In the worker:
    `kernel` binds the program to its data; `emit`, `directions` and `special` compile it.
"""
