"""The atlas's tuned constants. Its unit for a marker is the usual deviation within a population."""

# Populations
# In squared units. It keeps a marker that is zero in nearly every cell from deciding everything.
VARIANCE_FLOOR = 0.05
HALF_WEIGHT_CELLS = 30.0  # a population of this size has half the influence of a large one
LEAST_CELLS = 10  # fewer can be counted in a type, but cannot make one
ROBUST_ROUNDS = 2  # of weighing down outliers: a rare population often shares its fit with debris

# Alignment
GAIN_DOUBT = 0.15  # the prior deviation of a gain, as a share of its start
SHIFT_DOUBT = 0.5  # that of a shift, as a share of the marker's spread over the clusters
ANCHORED = 0.2  # times those two, where a control has already aligned the batch
CUT_DOUBT = 0.25  # of a cluster's covariance: fits cut the same cells a little differently

# Matching
REACH = 5.0  # deviations beyond which two populations are never the same cells, nor one a flank
STRAY = 3.3  # and from its refined cluster, beyond which a population was matched by mistake
SHAPE_WEIGHT = 0.5  # of a difference in shape, against one in place: debris lies near everything
MOST_SHARED = 0.34  # two clusters differ if more of the rarer one's samples than this have both
UNLIKE_ANY = 6.0  # deviations from every cluster of the atlas, at which cells are `unassigned`
MOST_CLUSTERS = 200  # bounds the time. The rarest beyond it are reported
FIRST_VARIATION = 0.5  # of a centre between samples, in squared units, until they show their own
VARIATION_WORTH = 4.0  # samples that the study's variation counts for, in each cluster's own

# The clusters in one sample
SHARE_WORTH = 10.0  # cells that the study's shares count for, in a sample's own
TEMPERING = (
    0.6  # the power of a cell's chances: real tails are heavier and rougher than the model's
)
TAIL = 8.0  # degrees of freedom of a cluster's t distribution
# Cells that the atlas's covariance counts for, in a sample's own. With few, a broad cluster widens
# further in each sample, and gathers its neighbours' outliers.
SHAPE_WORTH = 300.0
# A cluster that a sample's own fit lacks moves only 1/(1 + this) of the way to its cells there.
# Left free, it would settle in the flank of a large neighbour.
HOLD = 8.0
# Cells leave their population for a cluster at odds cut by its prevalence to this power, since
# the outliers that one sample's fit gathered would otherwise collect every other sample's.
PREVALENCE_POWER = 0.5

# Subtypes
MOST_NODES = 196  # types, lineages and subtypes: as many as a reader can use, and tests can pay for
LEAST_SPLITS = 30  # that are allowed however many types there are
NODE_CELLS = 3000  # the budget of a node: enough to show a subset of 1 % of it
LEAST_SUBTYPE = 6  # cells, in the whole study
LEAST_RANGE = 6.0  # units: what noise alone spans
LEAST_NOISE = 0.5  # units. A pile of zeros is no narrow population
SHARED_VARIANCE = 0.7  # at 1 the widest marker decides a split, and at 0 a pile of zeros does
DISTINCT = 3.0  # deviations between two sides, from which they are populations and no gradient
DISTINCT_GAP = 0.3  # of an axis, that such sides must also lie apart
OFTEN_ABSENT = 0.35  # unless this share of the samples lack the smaller side
AMONG_NEGATIVES = 0.4  # the worth of a difference there, against one that a gate would follow
MANY_POSITIVE = 0.2  # of a node's cells, for a marker to count in full
SIZE_POWER = 0.35  # of the smaller side's cells, in a split's worth: rare subsets count too
DISTINCT_FIRST = 3.0  # times the worth of a gradient
SURE_SPLIT = 2.5  # standard errors by which a split must show in the cells that did not find it
LEAST_AGREEMENT = 0.5  # the correlation between a half's split and the study's
MOST_BY_BATCH, MOST_BY_SAMPLE = 0.5, 0.85  # of the variance of a cell's side
BORDER_MOVE = 0.15  # of the way between two distinct sides, in one sample

# Intervals
BORDER_DOUBT = 0.5  # in log-odds: how far another seed moves a border

# Findings
MOST_FOREIGN = 0.25  # of a sample's cells, in types that no other patient has, or in none
MOST_UNASSIGNED = 0.01
MOST_MOVED = 3.0  # units by which alignment may move a marker beyond its batch, without a warning
# A marker is lost if this share of a typical sample has it, and under this part of that is left.
PLAINLY_THERE, LEAST_LEFT = 0.03, 0.05
MARKED = 0.75  # of a type's cells are positive for a marker that marks it
