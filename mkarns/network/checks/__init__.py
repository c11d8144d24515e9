"""The rules that span rows and tables.

A check sees each row as a mapping that lacks its faulty fields, so that a loader can report these faults
together with those of single cells. A table that could not be read is absent, and raises no further faults.
"""
