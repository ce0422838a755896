"""The columns that a life test's sheet may have. Earlier roles are tried first."""

from simbench.model.protocol import TEMPERATURE
from simbench.reading.notation.headers import Role
from simbench.units import RATE, STRESS

TIME, CLOCK = ("time",), ("time", "stamp")
BEGINNING = r"start\w*|begin\w*|initial|first|anfang\w*|debut|inicio|开始|起始|初始"
TEMPERATURE_ROLE = Role(
    "temperature, temp, t, test temperature, oven temperature, temperatur, température, "
    "temperatura, theta, θ, ϑ, 温度, температура",
    ("temperature",),
    r"oven|test\w*|age?ing|oil|specimen|sample|chamber|bath|cable|conductor|cond|core|insulation"
    r"|hot ?spot|winding|pruf\w*|ofen\w*|leiter\w*|试验温度|老化温度|导体温度",
    unless=r"ambient|room|lab|air|soil|cur\w+|pre\w*|glass|dry\w*|degass\w*|anneal\w*|limit|rise",
)
STRESS_ROLE = Role(
    "stress, voltage, field, electric field, field strength, v, u, e, ea, applied voltage, "
    "applied field, applied stress, test voltage, breakdown voltage, breakdown field, bdv, vbd, "
    "ubd, ebd, eb, breakdown strength, breakdown stress, failure voltage, spannung, prüfspannung, "
    "feldstärke, tension, tensión, tensão, tensione, voltaje, 电压, 電圧, 场强, напряжение",
    STRESS,
    r"test|applied|age?ing|breakdown|bd|failure|final|measured",
    by_unit=True,
    unless=r"pdiv|pdev|inception|extinction|rated|nominal|limit|ripple|u0|residual",
)
PEA_ROLE = Role(
    "pea, pea reading, pea field, reading, erm, er, inner field, rms field, er max", STRESS
)
ROLES = {
    "give_up": Role("give up at, give up after, give up, give up time, giveup", TIME),
    "pause": Role(
        "pause, pauses, paused, downtime, down time, off time, outage",
        TIME,
        r"paus\w*|down ?time|outages?|interrupt\w*|idle|breaks?|(voltage|power|hv|time|hours) off"
        r"|^off|de ?energi[sz]ed"
        r"|shut ?downs?|unterbrech\w*|stillstand",
        unless=r"down (voltage|field)|break down|incl\w*|excl\w*|without|less|minus|net"
        r"|deducted|at",
    ),
    "step_time": Role(
        "step time, time on last step, survival time on last step, time on step, time in step, "
        "last step time, time at last step, time in last step, tfinal, time last step",
        TIME,
        r"(last|final) (step|level)",
    ),
    "dwell": Role("dwell, dwell time", TIME, r"dwell|steps?|(per|each) level|every|stufen\w*"),
    "since": Role(
        "since, last ok, last seen ok, last inspected, last inspection, time from, from, after, "
        "time lower, lower",
        CLOCK,
        r"last (\w+ )?(ok|good|intact|alive|inspect\w*|check\w*|seen)"
        r"|lower|left|previous|from|(ok|intact) at",
    ),
    "started": Role(
        "",
        CLOCK,
        rf"{BEGINNING}|(in|on)$|put on|energi[sz]ed|installed|applied|ein",
        unless=r"de|fail\w*|breakdown|bd|trip\w*",
    ),
    "ended": Role(
        "end, end time, time end",
        CLOCK,
        r"end\w?|ended|stop\w*|finish\w*|(out|off)$|taken off|removed"
        r"|de ?energi[sz]ed|fin|aus|结束",
    ),
    "time": Role(
        "time, total time, t, tb, tbd, ttf, ttb, time to failure, time to breakdown, failure time, "
        "breakdown time, life, lifetime, duration, test time, elapsed time, found failed, "
        "time to, to, until, upper, time upper, zeit, dauer, "
        "lebensdauer, ausfallzeit, temps, durée, "
        "tiempo, tempo, 时间, 時間, 寿命, 击穿时间, 失效时间, время",
        CLOCK,
        r"fail\w*|breakdown|bd|life\w*|endurance|surviv\w*"
        r"|trip\w*|found|upper|right|age?ing|elapsed"
        r"|duration|test|ausfall\w*|durchschlag\w*",
        by_unit=True,
        unless=r"cur\w+|pre\w*|conditioning|dry\w*|degass\w*|rise"
        r"|ramp\w*|limit|planned|target|max\w*"
        r"|interval|period|log|ln|predicted|fitted|expected|x value|b\d+|eta|scale",
    ),
    "start": Role("", STRESS, BEGINNING),
    "increment": Role(
        "increment, step size",
        STRESS,
        r"increments?|steps?|increase|raised by|[δ∆d] ?[uve]|delta",
        unless="last|final|breakdown|failure",
    ),
    "level": Role(
        "", STRESS, r"level|hold\w*|held|plateau|target|set ?point", unless="breakdown|failure|bd"
    ),
    "stress": STRESS_ROLE,
    "rise": Role("first rise, initial rise", RATE),
    "rate": Role(
        "ramp rate, rate of rise, ramp speed, voltage rate, dv/dt, du/dt", RATE, by_unit=True
    ),
    "factor": Role("factor, ratio, step ratio, step factor, multiplier"),
    "failed": Role(
        "failed, failure, fail, event, broke, broken, breakdown, "
        "broke down, bd, punctured, puncture, "
        "dead, ausfall, ausgefallen, durchschlag, claquage, "
        "défaillance, fallo, falla, falha, 失效, "
        "击穿, 是否击穿, 是否失效, пробой, отказ, status, state, f or s, fs, state "
        "f/s, status f/s, state f or s, fc, pass/fail, outcome, "
        "result, censor, censoring, cens, ergebnis, zustand, état, résultat, estado, 状态, 结果"
    ),
    "group": Role("group, group name, set, series, test, test group, gruppe, groupe, grupo, 组别"),
    "material": Role(
        "material, materials, material type, material name, material id, compound, formulation, "
        "formula, recipe, mix, blend, grade, film, film type, insulation, insulation type, "
        "insulation material, polymer, resin, dielectric, composite, sample type, specimen type, "
        "type, variant, filler, filler content, filler loading, additive, werkstoff, matériau, "
        "materiale, 材料, материал"
    ),
    TEMPERATURE: TEMPERATURE_ROLE,
    "survived": Role(
        "survived, survivor, censored, suspended, suspension, right censored, intact, passed, "
        "runout, withstood, zensiert, überlebt, censuré, censurado, 截尾, 删失"
    ),
    "count": Role(
        "count, quantity, qty, number of specimens, specimens, number in state, number in group, "
        "no of specimens, number of samples, no of samples, number of units, anzahl, 数量"
    ),
    "step": Role(
        "step, steps, step number, step no, number of steps, last step, failed in step, "
        "failed on step, failed in step no, failed on step no, failure step"
    ),
    "cycles": Role(
        "cycles, cycles to failure, cycles to breakdown, number "
        "of cycles, pulses, pulses to failure, "
        "number of pulses, nf, zyklen"
    ),
    "frequency": Role("", ("frequency",), by_unit=True, unless=r"sampl\w*|cycles|pulses"),
    "thickness": Role(
        "thickness, d, specimen thickness, sample thickness, dicke, épaisseur, espesor, 厚度",
        ("length",),
        r"thick\w*|thk|wall|gauge|gap|build|layer|\w*dicke",
        unless=r"diam\w*|width|length|radius|wire",
    ),
    "pea": PEA_ROLE,
    "specimen": Role(
        "specimen, sample, id, no, nr, specimen id, sample id, "
        "specimen no, sample no, specimen number, "
        "sample number, serial, serial no, probe, prüfling, "
        "échantillon, éprouvette, muestra, 试样, 编号"
    ),
}
