"""Which strategies the options allow."""

from hofdkit.data.dataset import Dataset
from hofdkit.options import Options
from hofdkit.surrogate.strategies.factorial import Factorial
from hofdkit.surrogate.strategies.paper import Paper, RefittedPaper
from hofdkit.surrogate.strategies.protocol import Strategy
from hofdkit.surrogate.strategies.ridge import Ridge
from hofdkit.surrogate.strategies.shrunken import Shrunken
from hofdkit.surrogate.strategies.stepwise import Stepwise


def allowed_strategies(options: Options, dataset: Dataset) -> list[Strategy]:
    """Return the strategies that compete, in the order in which they run."""
    if dataset.is_orthogonal_array:
        return [Factorial()]
    refitted: Strategy = Stepwise(keeps_path=options.cross_validates)
    shrunken: Strategy = Shrunken(keeps_path=options.cross_validates)
    if options.stop == "cp":
        as_published = options.refit is False and options.orthogonal and bool(options.split)
        refitted = RefittedPaper(keeps_path=False)
        shrunken = Paper(keeps_path=False, rescales=not as_published)
    if options.refit is not None:
        return [refitted if options.refit else shrunken]
    if not options.is_automatic:
        return [refitted, shrunken]
    return [refitted, shrunken, Ridge()]
