"""Every tuned constant of the cuts, each with its reason."""

# Where a marker's cells divide

LEAST_FOR_A_THRESHOLD = 30  # cells; fewer have no histogram
TWO_CLASSES = 0.72  # the variance that two means explain where a marker has two classes
SURE_VALLEY = 3.5  # Poisson errors by which a valley must lie under its lower rim
LEAST_DEPTH = 0.1  # a shallower dip is a ripple, however many cells make it sure
PLAIN_VALLEY = 0.3  # the depth at which a valley is better evidence than groups of cells are
DEEP_VALLEY = 0.7  # a depth that needs no support from the other markers' levels
VALLEY_SIDES = 2.0  # times the floor's density, up to which an earlier threshold may stay
GROUPED_CELLS = 16000  # enough for the median of a group of 0.1 %
LEAST_VARIANCE = 0.02  # of the sample's, so that a component of zeros does not decide a group
LEAST_IN_A_GROUP = 15  # cells, for a median to be worth judging
GROUPS_APART = 2.1  # deviations of the dim groups: what noise correlated by 0.9 would give
FORETOLD = 0.04  # of the variance of a cell's side, that the other markers must explain
WELL_FORETOLD = 0.25  # the same, where the histogram itself gives no sign of two sets
FEW_BRIGHT = 0.04  # of the cells: so few may be the bright end of a wide spread of positive ones
GROUP_SLACK = 0.2  # in log-odds: how far the groups' own count may be out

# What is noise, and what is signal

ONE_ION = 0.2  # on the scale arcsinh(counts / 5)
FEW_IONS = 1.25  # eight counts, which antibody that sticks to any cell can give
NOISE_BEYOND = 5e-5, 5e-4  # the noise left above a new threshold, and the most above an earlier one
SMALL_GAP = 0.2  # of the other markers' gap between negative and positive: only background
DEEPEST_IN_NOISE = 0.9  # the valley that a transform can open in the middle of noise
MIRRORED = 1.5  # noise reaches at most this many times as far above zero as below
FAR_FROM_ZERO = 6.0  # deviations; at half of this a mode still touches zero
DIM, BRIGHT = 0.6, 1.2  # heights that are surely negative and positive; other thresholds are at 1

# Thresholds within gates, and from sample to sample

LEAST_ON_A_SIDE = 0.02  # of a gate's cells, for its own valley to overrule the whole sample's
LEAST_TAIL = 20  # cells past a threshold, to tell a tail from a minority
TOWARDS_THE_CLASS = 0.4  # of the way to the other side's median, which clears a tail
MOST_SUNK = 0.01  # of the cells: more than this near or under a threshold is not just noise
MATERIAL, FEW_BETWEEN = 0.3, 10  # a change of share that matters, and cells that chance explains
LEAST_OF_A_CONTINUUM = (
    0.25  # of a gate's cells on each side, for a cut with no valley to overrule one
)
LEAST_FOR_NOISE = 500  # cells in a gate, to show the tail of its own noise

# The study's cuts

RARE_FIRST = 0.5  # the power of a type's size by which its cells are thinned
QUIET = 0.3  # the quantile of the samples at which noise is judged
