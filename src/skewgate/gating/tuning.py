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
TWO_CLASSES = 0.72  # the variance that two means explain where a marker has two classes
SURE_CELLS = 10.0  # a set of this size has half the say of a large one
PLAIN_GAP = 5.0  # deviations at which an empty valley parts two sets, whatever the markers
EMPTY_VALLEY = 7.0  # deviations beyond which the valley need not be looked at
FEW_CELLS, MOST_BOOST = 3000, 3.0  # a small sample buys few components, so fewer are joined
VALLEY_WORTH = 2.0  # an empty valley on one marker triples a separation
SEPARATION_UNIT = 1.03  # the raw separation that reads as 1, the default cut
SINGLE_COMPONENT = 0.7  # the share in its largest component at which a set counts as one
SHALLOW_VALLEY = 0.25  # parts two single components, where the kernel fits
NEAR_THE_CUT = 1.5  # beyond this separation no shallow valley is looked for

# Borders between populations that run into each other

BORDER_ROUNDS = 4  # more would let a broad population creep into its neighbours
OUTLINE_TAIL_DOF = 8.0  # outliers must not decide a border
SAY_IN_A_CONTINUUM, SAY_ACROSS_A_GAP = 0.25, 4.0  # powers on the mixture's own probabilities
LEAST_OVERLAP = 0.01  # of the smaller population, in cells that could belong to either
CELLS_PER_PARAMETER = 5  # with fewer, any kernel seems to fit, and its borders are noise

# Intervals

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
