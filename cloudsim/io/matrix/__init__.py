"""A matrix of numbers from text, as people and programs write it.

`dialect` finds how cells are written, `labels` what surrounds the numbers, and `parse` puts them together.
Where two readings are equally likely, they stop and name the option that decides.
"""
