"""Readers whose libraries can crash, loop or allocate without bound on a damaged file.

They run in a child process, which must start quickly, so they import nothing else of encobs. Each
gives named nodes, pairs of kind and content, which `common/apart.py` decodes.
"""
