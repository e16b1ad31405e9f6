"""Each fit, limit and gathered file, worked out a second time. These test our code, and not a study's data.

The module of a step has CHECKS, which says what is compared, and `check(results)`.
"""
