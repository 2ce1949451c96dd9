"""The exact solver's constants, each with its reason.

Errors, aims and accuracies are relative to the cost. The constants of the error estimate were
fitted to the plants of `benchmarks/errors.py`; run it after any change.
"""

# The budget
MOST_BYTES = 3.5e9  # leaves a laptop usable
FIRST_STATES, FIRST_ERROR = 600, 0.3  # a first policy is not worth more detail
FEW_PRODUCTS = 3  # with no more, a first policy without conversions is as good a start
FEW_FIRST_STATES, FEW_FIRST_ERROR = 1200, 0.1  # and more detail in it often saves a round
MOST_ROUNDS = 500  # far more than any solve that converges
GROWTH_FACTOR, GROWTH_STEP = 5, 500  # a round adds at most this, as guesses drift with distance
FIRST_DEPTH = 0.05  # over 1 − load: how many times those states a long queue needs to show its way

# What is out of reach
MOST_PRODUCTS = 10  # beyond this, not even a light load keeps the states few
LONGEST_ORDER = 1000  # lots; every lot that an order jumps over is a state, for each other stock
FORECAST_FROM, FORECAST_MARGIN = 20_000, 1.5  # states and factor at which their forecast is safe
MANY_STOCKS, MANY_STOCKS_MARGIN = 8, 0.7  # with so many, the forecast is under 0.7 of the truth
USEFUL_ERROR = 3e-3  # within this, an unfinished policy is better than the tuned one
USEFUL_STATES = 0.1  # of the most; more are not spent on an answer that cannot be optimal

# The growth schedule
FIRST_AIM = 2e-2  # enough to find the shape of the policy
LAST_AIM = 0.65  # of the tolerance, so that the last round seldom falls short
AIM_STEP = 300  # between rounds; the last one then takes most of the time
AIM_SLACK = 1.3  # steps: the first may be this much longer, which saves a round
RETRY_AIM = 0.8  # of the aim, after a last round that fell short
LOWEST_AIM = 1e-5  # of the tolerance; below it the error has stopped falling
LAG = 10  # an error of this many aims means that the set has not caught up
UNSETTLED = 30  # aims; with so much error or gain, detail can wait for a further round
PATIENCE = 3  # rounds that lag, or that rounding may spoil, before the schedule changes course
ROUGH_ACCURACY, ACCURACY_PER_AIM = 1e-3, 0.1  # of an early round's iteration, at the loosest
LAST_ACCURACY = 0.05  # of the tolerance, which leaves most of that to the truncation
LARGE_LINE, MOVING_ERROR = 15_000, 0.1  # states and error at which the rounds left would be dear
USUAL_STATE = 1e-3  # of the likeliest; the highest stocks among such states are where runs end
SURVEY_FROM = 1e-3  # by this aim the resting point has settled
REFINED_ERRORS = (1e-8, 1e-4)  # the range to which a small set is refined, at little cost
REFINED_WITH_MODES = 1e-6  # at the finest, as each position then costs many states
STEERED_FROM = 10_000  # states; on fewer the forecast is rough, and a further round is cheap
BOUNDARY_SHARE = 0.5  # of the error; with less the policy still moves, and the forecast fails
NEAR = (0.8, 1.2)  # times the forecast growth; a narrower range would take more passes
LEAST_GROWTH = 0.25  # of the states, so that a near miss is not followed by another
TREND_FROM = 0.05  # of the most states; on fewer, the error's trend says little
TREND_MARGIN, LEAST_TREND = 1.5, 0.5  # the error's power of the states steepens as they grow

# Which states are added and dropped
NOTABLE_WEIGHT = 3  # times an even share of the target; a heavier state is never left out
WEIGHT_POWER, STATES_POWER = 0.75, 0.3  # weight left ∝ threshold^0.75; states ∝ weight^−0.3
MOST_PASSES = 10  # to find the threshold that fills the room
FULL_ENOUGH = 0.4  # of the room; another pass would cost more than it gains
FILL_POWER = 1.7  # threshold ∝ states^−1.7, on the low side so that passes seldom overflow
LEAST_DEPTH = 10  # orders that a round may add to the backlog, however shallow it is
MOST_BORROWED = 8  # lots at once; the states between are guessed ever worse
LEAST_RISE = 0.05  # of its penalty: the least that an order is guessed to add to the bias
ERROR_PER_WEIGHT = 0.12  # the least seen, for each unit of penalty and of the boundary's margin
WEIGHT_MARGIN = 1.2  # on the error per weight of the last growth, which tends to rise
MANY_STOCKS_WEIGHT_MARGIN = 0.7  # with many stocks it falls instead
WIDEST_RATIOS = (4, 15)  # that ratio's most over its least, in early rounds and in last ones
FOLLOWED_SHARE = 1e-3  # of a state's probability, for growth from the states one decision away
SURVEY_FLOW = 20  # aims of the demand are sent through the box, so that it gets a margin
MOST_SURVEYED, WIDEST_SURVEY = 1200, 15  # states, and lots a side: cheap, and a planner's map
PRUNE_FROM, PRUNE_ERROR = 3000, 0.1  # fewer states cost nothing, and a rougher policy may return
PRUNE_WEIGHT = 1e-3  # of an even share of the target; far below what growth would add again
MOST_KEPT = 0.7  # dropping less does not repay the work

# The boundary penalty
WAIVED_SHARE = 0.8  # of its excess; the rest keeps the boundary from ever looking attractive
LEAST_UNCERTAIN, DISPUTED_SHARE = 0.15, 0.6  # it is trusted as far as two estimates agree
UNDERCHARGE = 0.05  # of all penalties; a smaller shortfall is noise in the bias
SAFETY_STEP, SAFETY_DECAY = 1.6, 0.7  # a low penalty is raised at once, and lowered slowly

# The error estimate
BOUNDARY_MARGIN = 2.5  # a policy that shuns the boundary hides the flow across it
FLAT_BOUNDARY_MARGIN = 50.0  # most of all with one or two stocks, where states are cheap
SUM_SHARE, ROOT_MULTIPLE = 0.6, 4  # many small terms overstate, and one large one understates
SMALL_SET, SMALL_SET_MARGIN = 10_000, 100.0  # fewer states can hide another way to run the plant
OWN_VALUE_SHARE = 0.1  # of an option's value next door, so that likely states get to try it
STEP_FACTOR, CONVERSION_FACTOR = 2.0, 0.5  # a step up may start a chain; a conversion saves less
FALL_MARGIN, SLOWEST_FALL = 2.0, 0.8  # on a gain that keeps falling, seldom exactly geometrically
RESIDUAL_SHARE = 0.15  # of the residuals is left in the gain once they are averaged into it
TRUSTED_SAVING = 1e-2  # a decision that may lose more is kept only where the policy depends on it

# Policy iteration on one set
MOST_STEPS = 200  # far more than it needs unless it cycles
HASTY_STEPS = 15  # after these, rough evaluations may be making it cycle
FIRST_LOOSENESS = 3e-2  # evaluations are this rough until the choices settle
TIGHTENING = 0.3  # of the looseness, each time that it proves too much
SWITCH_MARGIN = 0.2  # of the accuracy; a smaller saving is not worth a change of choice
MEAN_RESIDUAL = 12  # times the accuracy; signs differ, so most of it cancels in the gain
UNSAVED = 4  # times the accuracy may be left unsaved, and counts in the error
NOTABLE_MOVE = 1e-3  # a change of choices for less of the time leaves the distribution as it is
GUESS_SERVES_FROM = 30_000  # states, of which the new ones then have very little of the time
FEW_UNSETTLED = 0.15  # of the states; value iteration on more costs as much as an evaluation
SMALL_SET_SAVING = 100  # accuracies in any state, where a map shows it or a new price may need it
CLASS_SAVING = 0.05  # what another recurrent class must save for the reference to move there

# Evaluating one policy
ESCAPE_RATE = 1e-3  # of the slowest rate, so that a closed class shows its own gain
LIKELY_REFERENCE = 1e-3  # of the likeliest state; from a rarer one the bias loses digits
WIDEST_BAND = 16  # levels; elimination takes the square of it
KRYLOV_PATIENCE = 80  # steps that take about as long as a factorisation
MODE_PATIENCE = 3  # times that, as modes fill the factors in
ROOT_PATIENCE = 3  # steps for each root of the states, as those factors take states^1.5
MOST_KRYLOV_STEPS = 600  # where no factorisation fits
DRIFT_FROM = 40  # steps, after which the running residual is checked against the true one
WORK_PER_CALL = 100_000_000  # states times steps; Ctrl-C waits for a call to end
MOST_RESCALINGS = 5  # of a stationary distribution whose guess was very poor
MOST_FACTORED = 500_000  # states; incomplete factors take as much memory as all the rest
ALWAYS_SPARSE, FLAT_SPARSE = 4_000, 400_000  # states with affordable complete factors
PIVOT_LEAK = 1e-13  # a policy may hardly reach the reference, and rounding would leave no pivot
DROP_TOLERANCE, MOST_FILL, GMRES_STEPS = 1e-3, 10, 40  # incomplete factors that still fit
