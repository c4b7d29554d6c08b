"""The atlas's tuned constants. Its unit for a marker is the usual deviation within a population."""

# Populations
# In squared units. It keeps a marker that is zero in nearly every cell from deciding everything.
VARIANCE_FLOOR = 0.05
HALF_SAY_CELLS = 30.0  # a population of this size has half the say of a large one
LEAST_CELLS = 10  # fewer can be counted in a type, but cannot make one
ROBUST_ROUNDS = 2  # of weighing down outliers: a rare population often shares its fit with debris

# Alignment
GAIN_DOUBT = 0.15  # the prior deviation of a gain, as a share of its start
SHIFT_DOUBT = 0.5  # that of a shift, as a share of the marker's spread over the clusters
CUT_DOUBT = 0.25  # of a cluster's covariance: fits cut the same cells a little differently

# Matching
REACH = 5.0  # deviations beyond which two populations are never the same cells
STRAY = 3.3  # and from its refined cluster, beyond which a population was matched by mistake
SHAPE_WEIGHT = 0.5  # of a difference in shape, against one in place: debris lies near everything
MOST_SHARED = 0.34  # two clusters differ if more of the rarer one's samples than this have both
FIRST_VARIATION = 0.5  # of a centre between samples, in squared units, until they show their own
VARIATION_WORTH = 4.0  # samples that the study's variation counts for, in each cluster's own

# Refinement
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

# Joining
BORDER = 0.35  # the depth, from 0 to 1, of a valley on one marker that parts two types
# The same along the best mix of markers, where the stages of a maturing lineage reach two thirds.
SLANTED_BORDER = 0.8
PLAINLY_APART = 6.0  # deviations at which two clusters need no valley
WIDER = 1.4  # nor do they if one is this much wider over all markers, as debris and doublets are
# What more than this share of the samples' own fits keep apart needs no valley...
MOST_SAMPLES = 0.5
GRADIENT = 1.3  # ...unless both are stretched this much towards each other. Unrelated types have 1
# Nor does a cluster so many deviations from a type, if this share of samples have only the type.
DISTINCT, OFTEN_ABSENT = 2.8, 0.35
MARKERS_TRIED = 2  # for a valley: those that part the two best
VALLEY_SAMPLES = 12  # that are searched for it one by one
VALLEY_CELLS = 15  # that such a sample needs of each cluster. A valley beside so few counts half

# Describing
TWO_LEVELS = 2.0  # deviations between the types' two levels, for a marker to have a threshold
TWO_BRIGHT_LEVELS = 3.5  # the same where the lower may be positive too, as CD3 is among T cells

# Findings
MOST_FOREIGN = 0.25  # of a sample's cells, in types that no other patient has, or in none
MOST_UNASSIGNED = 0.01
MOST_MOVED = 3.0  # units by which alignment may move a marker beyond its batch, without a warning
# A marker is lost if this share of a typical sample has it, and under this part of that is left.
PLAINLY_THERE, LEAST_LEFT = 0.03, 0.05
