"""Channel estimation from despread measurements z[k] = h[k]·b[k] + noise.

z and h have any number of taps: a rake's fingers, antennas, or the one output of a filter. The
symbols b have unit energy, and are known, soft, or 0 where nothing is known. Each estimator needs
only weighted sums of z, so a receiver that can form those cheaply calls its helpers instead.
"""
