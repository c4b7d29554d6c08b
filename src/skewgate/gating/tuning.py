"""Every tuned constant of the gating, each with its reason.

Code reads them as `tuning.NAME` when it runs, so that a benchmark can vary one.
"""

# Merging: what is judged

POOLED_CHAINS = 4  # more chains' components even out the borders no further
LEAST_LEAF_CELLS = 4  # a smaller component tells of the prior, not of the sample
SUBSAMPLE_CELLS = 800  # of each component: enough to see a valley, and rare ones weigh in
LEAST_STAYING = 0.4  # a cluster that is the likeliest for fewer of its own cells is a haze

# Merging: how far apart two sets of cells are

SAME_SIDE = 0.3  # a difference among negatives, or among positives, against one between them
DEVIATION_POWER = 0.7  # of the Mahalanobis distance, which alone would part any tight sets
VALLEY = 0.8  # log of the factor for an empty valley, on one marker and again on the best axis
SURE_CELLS = 10.0  # a set of this size has half the say of a large one
SEPARATION_UNIT = 0.62  # the raw separation that reads as 1, the default cut

# Merging: a rich panel can split nearly every lineage on some marker, and nobody gates so

FEW_MARKERS = 5.0  # informative ones. Up to here a sample is cut at its finest
MOST_COARSENING = 3.0  # times the separation that two large parts need, at twice as many
LARGE = 0.05  # a share of the cells. Far smaller parts are what a rich panel is there to find

# Merging: where the kernel fits, a component is likely to be a population, with the right border

# It fits if this share of the cells lie in clusters that have this share of theirs in one
# component. Simulations reach that, and real samples seldom do.
KERNEL_FITS = 0.8
TRUST_IN_COMPONENTS = 1.4  # times every separation there
CELLS_EACH = 20  # per population and marker, to trust the borders too. With fewer, any kernel fits

# Borders between populations that run into each other

BORDER_ROUNDS = 2  # more would let a broad population creep into its neighbours
SIZE_POWER = 0.75  # a border lies in the valley, and yields less to the larger side than odds do
OUTLINE_TAIL_DOF = 8.0  # outliers must not decide a border
SAY_IN_A_CONTINUUM, SAY_ACROSS_A_GAP = 0.25, 4.0  # powers on the mixture's own probabilities
EVEN_OVERLAP = 0.04  # of the smaller population in doubtful cells, at which that power is 1

# Intervals

BORDER_ERROR = (
    3.0  # times the variance of the doubtful cells' count, as a border moves them together
)
LEAST_ESS = 5.0  # fewer effective draws than this cannot be told apart

# Tracking: does a sample conflict with the patient's earlier visits?

MOST_UNEXPLAINED = 0.3  # of the cells; a new population is seldom larger, a wrong tube always
VANISHED = 0.005  # of its share; a population that has only become rare is no conflict
TIMES_THE_USUAL, ABOVE_THE_USUAL = 3.0, 0.4  # a misfit beyond the patient's own, in nats a cell
CONFLICTS_KEPT = 3  # conflicting visits remembered, as any may be a change that lasts

# Tracking: which known population is this?

LEAST_EVIDENCE = 2.5  # nats, for a known population to count as present
LINK_SHARE = 0.1  # of either side's cells, to tie a cluster to a known population
ALIKE_MISFIT = 0.5  # nats a cell: within this the earlier borders still hold
CLEAR_SPLIT = 2.0  # times the cut, so that a borderline split does not come and go
SPLIT_FROM_ONE = 0.8  # of a cluster's cells in one population, to have split from it
FURTHEST_MOVE = 4.0  # deviations that a population may jump and keep its id
ENOUGH_TO_DESCRIBE = 500  # cells that describe a population afresh, however many did before

# Phenotypes: where a marker's cells divide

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
GROUP_SLACK = 0.2  # in log-odds: how far the groups' own count may be out

# Phenotypes: what is noise, and what is signal

ONE_ION = 0.2  # on the scale arcsinh(counts / 5)
FEW_IONS = 1.25  # eight counts, which antibody that sticks to any cell can give
NOISE_BEYOND = 5e-5, 5e-4  # the noise left above a new threshold, and the most above an earlier one
SMALL_GAP = 0.2  # of the other markers' gap between negative and positive: only background
DEEPEST_IN_NOISE = 0.9  # the valley that a transform can open in the middle of noise
MIRRORED = 1.5  # noise reaches at most this many times as far above zero as below
FAR_FROM_ZERO = 6.0  # deviations; at half of this a mode still touches zero
DIM, BRIGHT = 0.6, 1.2  # heights that are surely negative and positive; other thresholds are at 1

# Phenotypes: thresholds within gates, and from sample to sample

LEAST_ON_A_SIDE = 0.02  # of a gate's cells, for its own valley to overrule the whole sample's
LEAST_TAIL = 20  # cells past a threshold, to tell a tail from a minority
TOWARDS_THE_CLASS = 0.4  # of the way to the other side's median, which clears a tail
MOST_SUNK = 0.01  # of the cells: more than this near or under a threshold is not just noise
MATERIAL, FEW_BETWEEN = 0.3, 10  # a change of share that matters, and cells that chance explains
LEAST_OF_A_CONTINUUM = (
    0.25  # of a gate's cells on each side, for a cut with no valley to overrule one
)
LEAST_FOR_NOISE = 500  # cells in a gate, to show the tail of its own noise
