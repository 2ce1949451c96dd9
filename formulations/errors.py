"""The package's errors and warnings."""


class SubstockError(Exception):
    """Base of every error that substock raises on purpose."""


class InputError(SubstockError, ValueError):
    """The input is wrong. The message names the place, the cause and the mend."""


class EmptyTableError(InputError):
    """A table has a header and no rows."""


class UnstablePlantError(InputError):
    """No policy keeps up with demand."""


class IncompletePlantError(InputError):
    """The plant will do for a plan, but lacks what a policy for steady demand needs."""


class InfeasibleLimitsError(InputError):
    """No policy meets all the service limits."""


class SolverError(SubstockError, RuntimeError):
    """A solver failed, or its answer did not pass the check made outside it."""


class OutOfReachError(SubstockError, RuntimeError):
    """An exact answer needs more states, memory or time than are allowed."""


class SubstockWarning(UserWarning):
    """Base of every warning that substock gives."""


class DataWarning(SubstockWarning):
    """The input was read, but part of it is unused or fits the model badly."""


class AccuracyWarning(SubstockWarning):
    """An answer is less exact than was asked for."""
