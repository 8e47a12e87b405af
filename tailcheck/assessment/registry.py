"""The views that follow from records."""

from tailcheck.assessment.view import DailyView, TableView
from tailcheck.assessment.views.backtests import BACKTESTS, CELL_COUNTS
from tailcheck.assessment.views.challenges import CHALLENGES
from tailcheck.assessment.views.comparisons import COMPARISONS, DIEBOLD_MARIANO
from tailcheck.assessment.views.contributions import CONTRIBUTIONS
from tailcheck.assessment.views.frtb_history import FRTB_HISTORY
from tailcheck.assessment.views.holdings import HOLDINGS
from tailcheck.assessment.views.limits import LIMITS
from tailcheck.assessment.views.monitoring import MONITORING
from tailcheck.assessment.views.next_forecasts import NEXT_FORECASTS
from tailcheck.assessment.views.recommendations import RECOMMENDATIONS
from tailcheck.assessment.views.rules import DESK_STATUS, EXCEPTIONS, ZONES

DERIVED: tuple[TableView | DailyView, ...] = (
    BACKTESTS,
    CELL_COUNTS,
    COMPARISONS,
    DIEBOLD_MARIANO,
    NEXT_FORECASTS,
    MONITORING,
    FRTB_HISTORY,
    ZONES,
    EXCEPTIONS,
    DESK_STATUS,
    RECOMMENDATIONS,
    CONTRIBUTIONS,
    CHALLENGES,
    HOLDINGS,
    LIMITS,
)
