"""Words that laboratories use in cells. No list is complete, so none is the only safeguard."""

import re
import unicodedata


def folded(text: str) -> str:
    """Lower-case words, without accents or punctuation, and with camelCase taken apart."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def _set(words: str) -> frozenset[str]:
    return frozenset(folded(word) for word in words.split(","))


def any_word(words: str) -> re.Pattern[str]:
    """A pattern for any of these as a whole word of folded text.

    Only Latin letters bound a word, since Chinese has no spaces.
    """
    return re.compile(rf"(?<![a-z])(?:{words})(?![a-z])")


YES = _set("1, yes, y, true, t, x, ja, j, oui, si, sim, wahr, vrai, 是, да")
NO = _set("0, no, n, false, nein, non, nao, falsch, faux, 否, нет")
FAILED = _set(
    "f, failed, fail, failure, breakdown, bd, b, broken, broke, broke down, broken down, puncture, "
    "punctured, short, shorted, trip, tripped, blown, dead, "
    "exact, complete, uncensored, observed, event, ng, ausfall, ausgefallen, "
    "durchschlag, defekt, claquage, claqué, défaillance, fallo, falla, falha, ruptura, 失效, 击穿, "
    "已击穿, 破壊, пробой, отказ"
)
SURVIVED = _set(
    "s, survived, survivor, survive, survival, surviving, "
    "suspended, suspension, susp, censored, cens, "
    "c, intact, pass, passed, p, ok, good, alive, running, "
    "still running, on test, in progress, ongoing, run out, runout, "
    "ro, withstood, withstand, stopped, terminated, removed, "
    "withdrawn, unbroken, unfailed, no failure, "
    "not failed, did not fail, dnf, nf, no breakdown, no bd, no trip, "
    "timeout, time out, "
    "nb, not broken, right, right censored, r, "
    "flashover, fo, überlebt, zensiert, kein ausfall, kein "
    "durchschlag, bestanden, durchläufer, censuré, "
    "survivant, censurado, 未击穿, 未失效, 截尾, 删失, 通过"
)
RUNNING = _set("running, still running, on test, in progress, ongoing")
LEFT = _set("left, left censored, l")
BETWEEN = _set("interval, interval censored, i")

# In a remark or a note: the specimen may not have failed, or may not count.
NOT_A_FAILURE = any_word(
    r"surviv\w*|censor\w*|suspen\w*|intact|run ?outs?|withst\w+|flash ?over|unbroken|unfailed"
    r"|(no|not|without|never) (yet )?(fail\w*|br[eo]\w*|bd|punctur\w*)|didn t \w+"
    r"|still (running|on|alive|ok|going)|stopped|terminated|aborted|removed|withdrawn|taken o\w+"
    r"|end of test|test end\w*|exclude\w*|invalid|discard\w*|reject\w*|ignore\w*|outlier|do not use"
    r"|kein\w* \w+|abgebrochen|uberschlag|未击穿|未失效|闪络"
)
SUMMARY = any_word(
    r"means?|averages?|avg|ave|medians?|totals?|subtotal|sum|summary|statistics|std|stdev|stddev"
    r"|st dev|deviation|variance|geomean|mttf|weibull|characteristic|mittel|mittelwert|durchschnitt"
    r"|standardabweichung|summe|moyenne|ecart type"
    r"|media|promedio|desviacion|平均值?|均值|标准差|合计"
    r"|среднее"
)
# Also names of people, batches and specimens, so these need a second sign.
PERHAPS_SUMMARY = any_word(
    r"min|max|minimum|maximum|sd|s d|se|sem|cv|cov|n|count"
    r"|shortest|longest|lowest|highest|range|eta|beta|alpha|η|β|α|σ|μ|scale|shape"
    r"|slope|b\d\d?|t63|63|mw"
)
REMARKS = any_word(
    r"remarks?|notes?|comments?|observations?|obs|description|bemerkung\w*|kommentar|notiz\w*"
    r"|remarques?|commentaires?|notas?|observaciones|备注|備考|примечание"
)


# In a time's header: it leaves out the pauses.
UNDER_VOLTAGE = any_word(r"net|(under|on) (voltage|stress)|excl\w*|^energi[sz]ed|deducted")
FAILURE = any_word(r"fail\w*|breakdowns?|bd|punctur\w*|trip\w*|broken?|dead|shorted")
