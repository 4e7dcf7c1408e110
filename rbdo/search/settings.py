"""Every threshold of the search, with its reason.

Distances between designs are shares of each variable's range. Errors of a limit state are in
units of β, that is, divided by the slope of g in standard normal space.
"""

# ---- How exact the fit must be ----

BETA_PRECISION = 0.002
"""At an active design point. Verification allows 0.003, and the search aims 0.001 high."""
SAFETY_MARGIN = 0.001
"""Above each target, so that an error within the precision still verifies."""
BOUNDARY_PRECISION = 0.025
"""The mean error along the boundary of a sampled limit state; much of it cancels in pf."""
RELATIVE_PRECISION = 3e-4
"""Of the objective and constraints, as a share of what a design's own size changes them by."""
BETA_STEP = 0.02
"""Over which the cost of β is differenced: ten times the precision."""
SHARE_OF_SLACK = 1 / 3
"""A requirement that is met needs no more than three standard errors to spare."""
SHARE_OF_SHORTFALL = 1 / 10
"""One that is missed needs more, or the search would give up a feasible region."""
WANDERING = 100
"""The score, a fifth of a unit of β, of a design point that is nowhere near settled."""
INACTIVE_BEYOND = 100
"""Precisions of slack beyond which a requirement no longer decides where the fit is focused."""
SAMPLING_ERROR = 0.003
"""To which the fit itself is sampled; it costs no call of the model."""

# ---- Exploration ----

KAPPA = 2.0
"""Standard errors in a confidence bound, as is usual for lower confidence bounds."""
THIN_FIT = 3
"""Points for each input. On fewer, kriging takes a gentle curve for a plane, and is sure of it."""
MOST_DOUBT = 4.0
"""The factor on such a fit's standard errors, and the most on any: a jump would make it endless."""
WORTH_EXPLORING = 0.002
"""The gain in the objective for which another design is tried; less is within the precision."""
LESS_INFEASIBLE = 0.9
"""While nothing is feasible, a design is tried if it may miss by this share of the best."""
OTHER_BASIN = 0.1
"""A design this far from the optimum is another solution, and not the same one made exact."""
STEP_OFF_BOUND = 0.08
"""Long enough to show a slope, and short enough to stay near the optimum."""
POOR_FIT = 0.9
"""The R² below which a fit that finds nothing feasible proves nothing."""


def exploration_budget(inputs: int) -> int:
    """Rounds for places that only might matter: about one step either way along each input."""
    return 2 * inputs + 8


def patience(inputs: int) -> int:
    """Rounds of refinement after which a fit is taken not to follow its data. Smooth benchmark
    problems need a third of this."""
    return 5 * inputs + 25


def design_point_patience(inputs: int) -> int:
    """Rounds after which a design point that still wanders is taken for one of several."""
    return inputs + 10


def relaxation(calls: int, inputs: int) -> float:
    """The factor on the precision of a sampled boundary after so many calls along it.

    In many variables, or across a jump, no fit gets exact. The check by true calls corrects it
    for less.
    """
    return max(calls / (min(inputs, 20) + 8), 1.0) ** 2


# ---- Optimising on the fit ----

STARTS, STARTS_AMONG = 3, 60
"""Local searches of a wide search, and the designs for each variable from which they are chosen."""
FEW_COMBINATIONS = 12
"""Discrete values up to this many are all tried in each wide search."""
SAME_DESIGN_POINT = 0.97
"""The cosine within which two design points on a fit are one; they are only roughly placed."""
WORKING_MODES = 16
"""Beyond this many failure modes, only those near their targets are followed and refitted."""
WORKING_SLACK = 0.5
"""In β: modes with less join the working set, and leave it with three times as much."""
SCREENING_STEP = 0.3
"""In standard deviations: of the differences by which all modes are ranked at once."""
SAMPLED_MOVE, SAMPLED_CYCLES = 0.2, 8
"""Samples gathered at one design serve within this distance; so they are gathered again."""
SAMPLED_SETTLED = 0.005
"""An optimum that has moved less than this needs no new samples."""
CORRECTIONS = 8
"""Of FORM's targets by a better method. They settle in two or three."""
RELAXATION_OF_TARGETS = 0.7
"""The share of an overshoot that is taken back: a sampled β then moves faster than FORM's."""
MAY_MATTER = 1.5
"""In β: a limit state this far above its target is spared the better method."""

# ---- Fitting ----

MOST_POINTS = 500
"""The nearest to the optimum; a fit's time grows with the cube of its points."""
MOST_RANDOM, MANY_INPUTS = 200, 60
"""Beyond the first, responses cannot be fitted; beyond the second, a fit of β is cheaper."""
RETUNE_ACTIVE, RETUNE_INACTIVE = 1.08, 1.3
"""The growth of the data at which hyperparameters are tuned again."""
POOR_SMOOTH_FIT = 0.03
"""Leave-one-out errors above this share of a response's spread suggest a jump or a kink."""
POINTS_FOR_KINKS = 6
"""For each input. With fewer, a few extreme runs can make a smooth response look kinked."""
CLEAR_JUMP = 2.5
"""Times a smooth fit's error. That fit errs by half of a true jump at the runs beside it only."""
TREND_GAIN, MOST_TREND_INPUTS = 0.7, 25
"""Kinks are believed if they cut the errors to this share. More inputs would need too many runs."""
MOST_PLANES = 24
"""Of a response that is the worst of several members. Time grows with the cube of their number."""
RESONANCE_GAIN = 0.3
"""The share to which a peak must cut the errors; it has more freedom to follow chance."""
POINTS_A_ROUND = 30
"""A round adds one point for so many that the fit has, since one more then changes little."""
NEARBY = 0.03
"""Where points that fill a batch are placed; nearer ones would tell nothing new."""
TRUST_RADIUS = (0.01, 0.12)
"""The least and greatest move of a local fit."""
TRUST_SHRINK, TRUST_GROWTH = 0.7, 1.2
"""The radius follows the last step, and shrinks no faster than this."""

# ---- A fit of β ----

RIVALS_WITHIN = 0.5
"""In β: a design point this much farther than the nearest may govern at another design."""
EXACT_WITHIN = 2.0
"""Farther than this from its target, β has kinks and caps, and is fitted loosely."""
CACHED_STAGES = 32
"""Designs whose first stages are made together, and must all stay cached."""

# ---- Noise and failed runs ----

TWIN_STEP = 1e-4
"""In standard deviations: a smooth response changes too little over it to be taken for noise."""
NOTABLE_NOISE = 0.004
"""As a share of a response's standard deviation. More than this is more than FORM's precision."""
NOISE_ROUND = 4
"""The round of the test for noise: near enough to the optimum, and before noise is chased."""
NOISE_TWINS = 4
"""Pairs of calls from which the noise is estimated, once one pair has shown it."""
SAME_RUN = 0.002
"""A design this near to one that ran or failed will do the same."""
