"""The tuned numbers on which the method's decisions turn. Sizes and budgets are with their code."""

# The table

# Two inputs with this many values each do not repeat together by chance; nor three with the fewer.
BLOCK_VALUES, BLOCK_VALUES_OF_THREE = 10, 5
# Rounding lets blocks share a value, so an input marks blocks if it has a value for this many.
BLOCKS_A_VALUE, PAIR_BLOCKS_A_VALUE = 3, 2
# With more blocks than this share of the rows, repeats are stray copies and not a design.
MOST_BLOCKS = 0.75
# Blocks are of like sizes, so that they count as at least this share of their number.
EVEN_BLOCKS = 0.3
# An effect within blocks may differ between them, so it never pays less than this share.
LEAST_DESIGN_EFFECT = 0.1
# A series that is worth fewer independent rows than this cannot show how slowly it moves.
SHORT_SERIES = 20
# A column determines blanks only if chance would separate them so cleanly less often than this.
BLANKS_BY_CHANCE = 1e-3
# A few failed runs must not hide that, so this share of the blank or filled rows may stray.
STRAY_BLANKS = 0.05
# A number with more values cannot stand for a set of them, as a category can: it names a block.
MOST_BRANCHES = 10
# Up to this many runs, an array whose main effects use half of them leaves a search nothing.
SMALL_ARRAY = 36

# Bases

# Functions are wild once one run has this much leverage anywhere in the range.
MOST_LEVERAGE = 0.9
# The first few get more room, or a skewed input could not even have a parabola.
SIMPLE_FUNCTIONS, MOST_SIMPLE_LEVERAGE = 4, 2.0
# Formulas are often of low degree, so the first polynomials may go this far beyond the runs.
TRUSTED_FUNCTIONS, TRUSTED_REACH = 3, 3.0
# A change of basis must gain what this many more parameters would cost.
BASIS_MARGIN = 4
# The shape of an effect that is smaller than this many times its noise cannot be told.
FAINT_EFFECT = 100
# A pilot that leaves less than this share may be a formula, so other bases get a pilot too.
SECOND_PILOT_RSS = 0.03
# Fewer rows cannot pay for the atoms that would show a fit to be that good.
SECOND_PILOT_ROWS = 100

# The search

# With fewer rows an input, none stands out alone, so the search starts from a line in each.
LINE_SEED_ROWS = 6
# A curved product that lives on fewer rows fits their noise, and is wild between them.
NARROW_ROWS = 2.0
# Below this residual share it may complete an exact formula, so held-out error judges it.
NOISELESS_RSS = 1e-3
# Above this correlation a product's plain score underrates it, so the pair is scored exactly.
STRONG_DEPENDENCE = 0.55
# The rows with this share of a residual's squares keep 92% of any product's t statistic.
SKIMMED = 0.85
# That reorders the weakest products, which a dense model needs, so this many times more are kept.
LONGER_LIST = 3
# By chance, the listed products' sums seldom shrink to this share when the other rows come in.
SKIM_HOLDS = 0.95
# On fewer rows an atom's own score says little of its use, so no round or row is skipped.
AMPLE_ROWS = 250
# A round that gains less has settled: it is about the penalty of one atom in a new term.
SMALL_GAIN = 25
# Below this residual share a shrunken path runs far, to where the stepwise working set ends.
SHARED_WORKING_SET_RSS = 0.03
# Beyond this many rows, it runs as far on a residual that is larger in proportion.
SHARED_ROWS = 1000

# The choice by held-out error

# Ridge regression needs noise to shrink against, so it is tried only above this held-out error.
RIDGE_ERROR = 0.03
# Nor if its atoms leave this many times the best error: it could then not even be a rival.
HOPELESS_RIDGE = 1.2
# Generalized cross-validation undersmooths few rows, unless a degree of freedom counts so much.
RIDGE_DOF = 1.2
# Where each block has more distinct rows than this, they are too alike for that criterion.
REPLICATED = 1.1
# A sparser fit wins if it is within this many standard errors of the best.
SPARSER_ERRORS = 0.5
# The empty fit gets more, so that noise is not taken for a finding.
EMPTY_ERRORS = 1.0
# It gets more still against a fit that gains less than this share on the mean.
FAINT_GAIN, EMPTY_ERRORS_IF_FAINT = 0.2, 1.5
# A search whose own residual is this many times the folds' held-out error is stuck.
STUCK_RATIO = 1.5
# A fit's error on new runs exceeds its residual by this power of what its penalties allow.
SELECTION_OPTIMISM = 1.5

# Inferring the law

# On fewer rows, or blocks, the tests could not see even a strong dependence.
FEWEST_FOR_A_LAW = 20
# A wrong family costs more than a missed one, so it is refused at this level, shared by a kind.
MARGINAL_LEVEL = 0.06
# A rarer family must be more likely by this logarithm, or it wins on a narrow range by chance.
RARER_FAMILY = 1.5
# The levels for any one dependent pair, and for each kind of dependence beyond pairs.
PAIR_LEVEL, JOINT_LEVEL = 0.04, 0.02
# Among inputs that are known to depend on each other, a further link needs less evidence.
SUSPECTED_LEVEL = 0.2
# A copula gains less over the rows than independence does, so it is refused more readily.
COPULA_LEVEL = 0.03
# A value with a larger share hides its normal scores, and so weakens the correlations.
COPULA_TIES = 0.06
# Neighbouring stretches differ by about 0.6 in their logarithm at random, and 0.2 in strata.
EVEN_STRETCHES = 0.3
# Under the right family, stratified values stray from their places by under this many strata.
STRAY_STRATA = 0.9
# The median mixed moment is 0.67 of a standard error at random, and far less in a sequence.
EVEN_MOMENTS = 0.25
# Such a sequence holds its correlations at least this many times closer than chance.
SEQUENCE_SHARPNESS = 2.5

# A higher order that gains under this share of the error is taken by some seeds and not by others.
ORDER_GAIN = 0.05
# A fit with less held-out error than this is exact, and nothing richer is tried.
EXACT_ERROR = 1e-9
# A fit within this many standard errors of the best, and this share of it, is as good.
RIVAL_ERRORS, RIVAL_EXCESS = 2.0, 0.1
# Among those, one whose components cancel less wins if their variances sum to under this share.
LESS_CANCELLING = 0.85
# Beyond this sum least squares chose among stand-ins by chance, so a tie goes to a shrunken rival.
ARBITRARY_SELECTION = 2.0

# Emulators

# Time grows as the square of the features, and few runs cannot tell more of them apart.
MOST_FEATURES = 64
# Under noise all errors are much alike, so weights must fall faster than the error's square.
WEIGHT_POWER = 6
# A fit with under this part of the best one's weight gains nothing, and costs all of its time.
LEAST_WEIGHT = 0.05
# One that mostly errs by this many times the output's variance has diverged, and is not just poor.
DIVERGED = 10
# A member that leaves the output's range by this part of it has strayed, as its mean would not.
HELD_OUT_REACH = 0.25
# Where the expansion finds nothing, emulators must beat the mean by this many standard errors.
EMULATED_ERRORS = 2.0
# Chance gives each atom about error / n. Those of an emulator are shrunk, so less is expanded too.
FAINT_ATOM = 0.3
# Smaller shares of the variance do not show in any index, so they are pooled.
LEAST_ATOM = 2e-5
# What an atom of low degree in a new term pays, on some thousands of rows.
TYPICAL_PENALTY = 20

# Modes

# Fewer outputs are soon fitted one by one, and have too little in common to show modes.
FEWEST_FOR_MODES = 20
# Modes that miss less of an output than this move its indices by a few thousandths.
MISSED_BY_MODES = 2e-4
# Nor do more modes help once they miss less than this share of what their own fits do.
MISSED_OVER_ERROR = 0.25
# Modes with a lower held-out R² are noise, and so are those after them, unless a probe objects.
USELESS_MODE = 0.1
# An output gets its own fit if one atom explains this share of it beyond the modes' fits.
LEFT_TO_EXPLAIN = 0.005
# Modes that the user counted out stand, unless it is this share.
LEFT_BY_REQUEST = 0.05
# Chance makes an own fit look better too, so it must gain this much R² and this share of the error.
OWN_GAIN, OWN_GAIN_SHARE = 0.01, 0.25
# An output that lacks more of the runs than this would be mostly guesswork if they were filled.
MOST_FILLED = 0.5

# Gram-Schmidt

# Following a direction with a smaller eigenvalue can make huge components that cancel.
WEAK_DIRECTION = 1e-4
# With fewer rows for each subset of a term's inputs, chance decides how the term is split.
ROWS_A_SUBSET = 25

# Warnings

# Above this unexplained share, a ranking may be missing a leading input.
MUCH_UNEXPLAINED = 0.2
# Below this unexplained share, an input that is in no term cannot matter.
LITTLE_UNEXPLAINED = 0.02
# Without noise, an emulator that misses this share of the variance moves effects by as much.
MUCH_MISSED = 0.05
# One that leaves under this part of that on its own runs has found no noise in them.
INTERPOLATES = 0.1
# Structural parts that sum to more times the variance leave indices that are small differences.
MUCH_CANCELLED = 4.0
# Equally good fits whose indices differ by more than this can rank the inputs differently.
MUCH_DISAGREEMENT = 0.1
# This share of a law's mass or variance beyond the runs can move an index visibly.
MUCH_UNCOVERED = 0.05
