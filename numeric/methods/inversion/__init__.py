"""The Bromwich integral of any law that is not on a lattice, in float64 or to any number of digits.

`parts` cuts the claims off above the points, so that every total has a saddle point, and `tilting` chooses a line
near it. `window` sums the transform along that line with a smooth cut-off, and `kinks` adds the frequencies above
the cut-off for a point near a kink. `inverter` covers the points with windows. Errors are estimated, not proved.
"""
