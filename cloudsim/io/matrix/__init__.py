"""A matrix of numbers from text, as people and programs write it.

`parse` takes it through the other modules: `lines`, `dialect`, `labels`, `cells` and `rows`. Where two readings
are equally likely, they stop and name the option that decides.
"""
