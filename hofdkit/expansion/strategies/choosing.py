"""Which strategies the options allow."""

from hofdkit.dataset.dataset import Dataset
from hofdkit.expansion.strategies.factorial import Factorial
from hofdkit.expansion.strategies.paper import Paper, RefittedPaper
from hofdkit.expansion.strategies.protocol import Strategy
from hofdkit.expansion.strategies.ridge import Ridge
from hofdkit.expansion.strategies.shrunken import Shrunken
from hofdkit.expansion.strategies.stepwise import Stepwise
from hofdkit.options.checked import Options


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
