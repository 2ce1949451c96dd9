# The one list of public names. `__init__.py` reads it, and imports each on first use.

from formulations.errors import (
    AccuracyWarning as AccuracyWarning,
    DataWarning as DataWarning,
    InfeasibleLimitsError as InfeasibleLimitsError,
    InputError as InputError,
    OutOfReachError as OutOfReachError,
    SolverError as SolverError,
    SubstockError as SubstockError,
    SubstockWarning as SubstockWarning,
    UnstablePlantError as UnstablePlantError,
)
from formulations.market import Market as Market, MarketProduct as MarketProduct, Outcome as Outcome
from formulations.plant import (
    Changeover as Changeover,
    Conversion as Conversion,
    Limits as Limits,
    Line as Line,
    Plant as Plant,
    Product as Product,
    Substitution as Substitution,
    Wip as Wip,
)
from formulations.policies.action import Action as Action, Convert as Convert
from formulations.policies.policy import Policy as Policy
from heuristics.bounds import Bound as Bound, bounds_of as bounds_of
from substock.about import versions as versions
from substock.advising.pipeline import advise as advise
from substock.backtesting import (
    Backtest as Backtest,
    RuleResult as RuleResult,
    backtest as backtest,
)
from substock.comparing.pipeline import compare as compare
from substock.comparing.result import Comparison as Comparison
from substock.evaluating.performance import (
    LimitResult as LimitResult,
    LineResult as LineResult,
    ProductResult as ProductResult,
)
from substock.evaluating.pipeline import Evaluation as Evaluation, evaluate as evaluate
from substock.evaluating.policy_sources import named_policy as named_policy
from substock.examples import (
    Example as Example,
    list_examples as list_examples,
    write_examples as write_examples,
)
from substock.exporting.pipeline import export as export
from substock.files.histories import read_history as read_history
from substock.files.history import History as History
from substock.files.inspection import Inspection as Inspection, inspect as inspect
from substock.files.markets import read_market as read_market
from substock.files.plants import read_plant as read_plant, write_plant as write_plant
from substock.files.policies import read_policy as read_policy, write_policy as write_policy
from substock.files.reading import Reading as Reading, readings as readings
from substock.files.tables import Source as Source, write_table as write_table
from substock.fitting import Fit as Fit, ProductFit as ProductFit, fit as fit
from substock.forecasting import Forecast as Forecast, forecast as forecast
from substock.planning.pipeline import plan as plan
from substock.planning.replay_result import PlanBacktest as PlanBacktest
from substock.planning.result import Plan as Plan
from substock.planning.template import write_plan_template as write_plan_template
from substock.pricing import (
    Jump as Jump,
    OutcomePlan as OutcomePlan,
    PricePlan as PricePlan,
    PricingReport as PricingReport,
    ProductPlan as ProductPlan,
    SecondPrice as SecondPrice,
    export_market as export_market,
    plan_profits as plan_profits,
    price as price,
    second_price as second_price,
    value_plan as value_plan,
)
from substock.reports import figures as figures, write_report as write_report
from substock.solving.formulation import Formulation as Formulation, formulate as formulate
from substock.solving.frontier import Frontier as Frontier, frontier as frontier
from substock.solving.pipeline import solve as solve
from substock.solving.result import (
    Solution as Solution,
    SolverReport as SolverReport,
    Status as Status,
)
from substock.studies.pipeline import study as study
from substock.studies.result import StudyResult as StudyResult

__version__: str
from formulations.season import Season as Season, SeasonProduct as SeasonProduct
from substock.files.sales import read_sales as read_sales
from substock.files.seasons import read_season as read_season, write_season as write_season
from substock.markdowns import (
    MarkdownPlan as MarkdownPlan,
    ProductMarkdown as ProductMarkdown,
    markdown as markdown,
    write_price_list as write_price_list,
)
from substock.price_fitting import (
    PriceFit as PriceFit,
    ProductResponse as ProductResponse,
    fit_prices as fit_prices,
)
