"""Laplace inversion in which every error has a proved bound. docs/proofs.md has the proofs.

`parts` splits each claim law into atoms and analytic densities, `densities` bounds and transforms those, and `total`
puts them together. `line` is the sum that is computed. Its error is bounded by `sector_bound` where the total is
analytic near the point, and by `decay_bound` where many claims smooth its kinks away. `kinks` splits any other total
into analytic terms. `rounding` is a wide bracket for the laws that none of these reach.
"""
