"""The words that headings are made of, in lower case and without accents."""

from tailcheck.sources.tables.numbers import CURRENCY_CODES


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Several words, or a word inside a longer one, that stand for a single word. The first wins.
# A tilde is where a capital letter began a new word.
PHRASES = {
    r"(?:profits?|gains?|gewinne?|winst|utili?)[\W_]*(?:and|und|et|en|e|or)?[\W_]*"
    r"(?:loss(?:es)?|verluste?|pertes?|verlies|perdite)"
    r"|(?:pertes|perdidas|perdas)[\W_]*(?:et|y|e)?[\W_]*(?:profits|ganancias|ganhos)"
    r"|(?<![a-z])(?:p[\W_]*[&+/_ ][\W_]*l|pandl|g ?& ?v|p ?& ?p)(?![a-z])|(?<=[a-z])p&l": "pnl",
    r"(?:conditional|tail|average)[\W_]*value[\W_]*at[\W_]*risk|(?:conditional|tail)[\W_]*var"
    r"|expected[\W_]*(?:shortfall|tail[\W_]*loss)|(?<![a-z])(?:c[-~]?|t~?|a)var(?![a-z])": "es",
    r"(?<![a-z])s[-~]?var(?![a-z])": "svar",
    r"value[\W_]*at[\W_]*risk|valeur[\W_]*[ae]n?[\W_]*risque|valor[\W_]*e[nm][\W_]*(?:riesgo|risco)"
    r"|valore[\W_]*a[\W_]*rischio|var(?![a-z])|(?<![a-z])var(?!ia|ie|y)": "var",
    r"probability[\W_]*integral[\W_]*transform": "pit",
    r"(?<![a-z])p[\W_]*val(?:ue)?s?(?![a-z])|p[\W_]*wert": "pvalue",
    r"(?<![a-z])rt[\W_]*pnl": "rtpl",
    r"(?<![a-z])h[ ~]?pnl": "hpl",
    r"(?<![a-z])a~?pnl": "apl",
    r"pnl|(?<![a-z])pn[ _]l(?![a-z])": "pnl",
    r"(?<![a-z])va[ _]r(?![a-z])": "var",
    r"(?<![a-z])log(?=ret|rend)": "log",
    r"(?<![a-z])(?:hypo(?:thetical)?|actual|clean|dirty|theo(?:retical)?)(?=loss|ret|pl\b)": "",
}

VAR = _words("var")
QUANTILE = _words("q quantile quantiles quantil quantilo cuantil alpha percentile")
ES = _words("es etl shortfall")
PIT, P_VALUE = _words("pit"), _words("pvalue")
# In order of preference. All but the first are negative for a loss.
OUTCOMES = (
    _words(
        "loss losses verlust verluste perte pertes perdida perdidas perdita perdite perda perdas "
        "verlies strata forlust"
    ),
    _words(
        "pnl pl profit profits gain gains guv pyg ergebnis handelsergebnis gewinn resultat "
        "resultats resultado resultados risultato resultaat winst wynik beneficio ganancia utile "
        "lucro tulos"
    ),
    _words(
        "return returns ret rets rtn rendite renditen rendement rendements rendimiento "
        "rendimientos rendimento rendimenti retorno retornos rentabilidad rentabilite zwrot "
        "avkastning afkast"
    ),
)
# An outcome, with nothing to say whether it is a gain or a loss.
OBSERVED = _words("realized realised observed true outcome realisiert realise realizado realizzato")
HYPOTHETICAL = _words(
    "hypo hypothetical hpl clean hypothetisch hypothetische hypothetisches hypothetique hipotetico "
    "ipotetico"
)
ACTUAL = _words(
    "actual actuals apl dirty tatsachlich tatsachliche tatsachliches reel effettivo real"
)
THEORETICAL = _words("theo theoretical rtpl theoretisch theoretische theorique teorico")
# These name a kind of P&L without the word for it.
PNL_BY_ITSELF = _words("hypo hypothetical hpl apl rtpl")

DESK = (_words("desk handelstisch mesa"), _words("book portfolio"))
MODEL = _words(
    "model models method methodology approach modell modele modelo modello methode metodo"
)
LEVEL = _words("level confidence cl conf alpha quantile niveau konfidenzniveau nivel")
NAMING = _words("trading name id code")

FLAG_STEMS = (
    "breach", "except", "exceed", "violat", "overshoot", "fail", "flag", "indicator", "outlier",
    "ausreisser", "uberschreit", "depassement", "excep", "sforament",
)  # fmt: skip
FLAGS = _words("hit hits exc viol")
# A figure derived from the one that is wanted, or another thing altogether.
DECOYS = _words(
    "avg average min max cum cumul cumulative cumulated ytd mtd qtd wtd ltd diff difference change "
    "chg error err score ratio utilisation utilization usage limit limits budget incremental "
    "marginal component contribution contrib diversification count abs squared sq unexplained "
    "date time multiplier rank"
)
# The same, unless a P&L and a VaR share the word: then it is part of a desk's name.
DECOYS_ALONE = _words("vol volatility delta capital fees fee residual absolute")
# The same, unless it stands beside a VaR's level: then it is part of a model's name.
MOMENTS = _words("sigma std stdev sd variance mean")
STRESSED = _words("stress stressed svar")
UPPER = _words("upper right short up high top")
LOWER = _words("lower left long down low bottom")
# Words that seldom tell one desk or model from another.
FILLER = _words(
    f"{CURRENCY_CODES.replace('|', ' ')} in of at the daily day one pct pc percent th cl conf "
    "confidence "
    "level forecast forecasts forecasted predicted pred estimate estimated amount reported model "
    "value "
    "values log simple portfolio port total net risk k m mm mn mio bn teur bps bp de du der del"
)
MODEL_NAMES = _words(
    "hs hist historic historical fhs whs garch egarch gjr aparch arch ewma riskmetrics normal norm "
    "gaussian t student skew mc monte param parametric evt gpd cf cornish modified caviar filtered "
    "weighted challenger benchmark new old model"
)
