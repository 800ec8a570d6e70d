"""Batched environments as tensors.

Shapes use one vocabulary: batch, operations, machines, jobs, moves, critical (operations on the
critical path), entries (of the memory) and features. A token is an operation index or, from
``operations`` upwards, the front or end of one machine's queue.
"""
