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
SURE_CELLS = 40.0  # a set of this size needs twice the separation of a large one
SEPARATION_UNIT = 0.62  # the raw separation that reads as 1, the default cut
SURE_CELLS_OF_THE_STUDY = 10.0  # for the atlas, where other samples can confirm what one hints at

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
EVEN_OVERLAP = 0.01  # of the smaller population in doubtful cells, at which that power is 1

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
