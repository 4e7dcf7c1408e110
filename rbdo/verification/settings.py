"""Every threshold of verification, with its reason. Lengths are in standard deviations."""

# ---- The verdict ----

LARGEST_ERROR = 0.03
"""The standard error of a sampled β that proves a design, unless three of them are to spare."""
SHORTFALL_BEYOND_TOLERANCE, SHORTFALL_ERRORS = 0.05, 2.5
"""A β that is short by this much more than the tolerance must lie so many errors away."""
ACTIVE_WITHIN = 0.02
"""In β, beside four standard errors."""
NEAR = 0.25
"""A limit state this near to its target on the fit gets every check; others get a call or two."""
NEEDS_GRADIENT = 0.1
"""Farther above its target than this, an error in the fit's direction cannot fail FORM."""
FAR = 2.0
"""No curvature of an ordinary model takes this much from FORM's β."""
LOOSE_FORM, LOOSE_SAMPLED, LOOSE_RETURNS = 0.01, 0.03, 3
"""An active limit state this far above its aim wastes material, and goes back to the search."""
WASTE = 0.0025
"""Where β is expensive, an excess that costs this share of the objective is enough for that."""
WORTH_TELLING = 0.1
"""The caution of FORM, in β, from which a result says what sampling would save."""

# ---- The survey for other regions of failure ----

LARGEST_SURVEY = 6.0
"""Without a target, failure is sought out to this β. If none is found, it is the bound."""
USUAL_BETA = 3.0
"""Where failure is first sought, without a target."""
HIDDEN_WITHIN = 0.6
"""Beyond the target: a plane farther off than this takes less than 0.04 from a β of 3."""
UNSURVEYED = 0.04
"""The share of the directions in which a plane of failure may stay unseen."""
PROBE_SPREAD = 0.9
"""Of each variable, over the distance sought. A wider probe clears more, but strains the model."""
PROBE_EXCESS = 1.0
"""No variable of a probe lies farther than this beyond the regions that are sought."""
SAME_SURVEY = 0.06
"""A probe at a design this near, as a share of each range, still counts."""
SURPRISE = 0.25
"""The share of g at the medians by which the fit must have erred at a probe, to be followed up."""
PARED_WITHIN = 1.5
"""Beyond the target. A pared probe is no design point, and lies farther out than its region."""
HIDDEN_A_LOOK = 3
"""Regions that are traced after one round of probes. A fit without kinks can hold no more."""


def most_probes(variables: int) -> int:
    """About what the survey needs in a few variables; in many, none is complete."""
    return min(3 * variables + 3, 20)


# ---- Refining the fit at the design ----

SAMPLES = 3000
"""Of the fit, in each round. The final estimate takes as many more as its error needs."""
DOUBT = 0.12
"""The probability of a wrong sign, as a share of pf, that the true calls are left to correct."""
REMOTE_DOUBT, REMOTE = 0.15, 0.7
"""The same for samples that the fit puts this far on the safe side. No line passes there."""
MOST_REFINEMENTS = 150
CRASH_MASS, CRASH_CALLS = 0.03, 24
"""The share of pf below which a region of failed runs is left alone, and the calls to place it."""

# ---- True calls ----

STEP = 0.1
"""Of differences. They are taken of the fit's error, which bends far less than g does."""
SETTLED = 0.12
"""A design point that true calls move by less than this has its β to 0.002."""
SHARED_POINT = 0.1
"""Design points this near share their calls."""
FORM_ROUNDS = 3
MANY_VARIABLES, FEW_GRADIENTS = 8, 3
"""With more variables than the first, only so many design points get a true gradient."""
SPOT_CHECKS = 4
"""Calls at the worst points of inactive limit states. Every other call checks those too."""
FIRST_LINES, USUAL_LINES, MOST_LINES = 4, 8, 96
"""Four settle a fit that proves exact; scatter among fewer than eight understates the error."""
NEARLY_CERTAIN = 0.98
"""Beyond this pf, too few samples lie near the boundary to draw lines through."""
LARGEST_BIAS = 0.3
"""A fit that is farther than this from the checked β is wrong in shape, and needs more runs."""
HOPELESS_ERROR = 0.15
"""From this, the largest error would take more than the most lines."""
EXACT_FIT = 0.01
"""The shift of the boundary below which the first lines are enough."""
ONE_CALL = 0.25
"""A line whose first call is this near to g = 0 needs no second."""
BRACKET = 0.06
"""Across a jump, a line is bisected to this length."""
NEARLY_PLANE = 0.15
"""The scatter of lines about FORM's planes beyond which the true model is sampled instead."""
MODEL_SAMPLES, MOST_MODEL_SAMPLES = 400, 6000
"""Of a true model: the first give β to about 0.03 at a plane."""
