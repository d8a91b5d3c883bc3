"""A sparse SQP optimiser with the interfaces of NAG's E04UGF and of SciPy."""
