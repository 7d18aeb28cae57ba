"""The physics: parameters, one file per effect, and the networks that join them.

"Report (2.n)" in a docstring is an equation of the technical report that comes with EKV3 302.00.
Its title page says model version 301.02, build 0.14b.
"""
