"""Formulas in which every structure, product and modifier occurs."""

from support.formulas.tables import TABLE, example, table
from support.formulas.terms import (
    Lag,
    Offset,
    Trend,
    ar1,
    ar2,
    bym,
    bym2,
    generic,
    icar,
    iid,
    leroux,
    rw1,
    rw2,
)
from support.maps import CONNECTED, ONLY_ISLANDS, WITH_PAIR
from support.priors import Normal

# The island iona and the year 2004 have no rows.
GAPS = TABLE[(TABLE["area"] != "iona") & (TABLE["time"] != 2004)]
LONG = table(WITH_PAIR, 12, missing=0.04, seed=1)
SERIES = LONG[LONG["area"] == "oak"].drop_duplicates("time")
ONE_YEAR = TABLE[TABLE["time"] == 2002]
TYPE_IV = rw1("time"), icar("area"), rw1("time") * icar("area")
SMOOTH_TYPE_IV = rw2("time"), icar("area"), rw2("time") * icar("area")


def on(area_map, *parts, **options):
    return example(*parts, data=table(area_map, 5, seed=2), area_map=area_map, **options)


def long(*parts, **options):
    return example(*parts, **({"data": LONG, "area_map": WITH_PAIR} | options))


STRUCTURES = [
    example(),
    example("x", "group", "x:group"),
    example(iid("time"), iid("area"), iid("group"), data=GAPS),
    example(rw1("time"), icar("area"), data=GAPS),
    example(rw2("time"), bym("area"), data=GAPS),
    example(ar1("time"), bym2("area"), data=GAPS),
    example(ar2("time"), leroux("area"), data=GAPS),
    example(rw1("age"), rw2("month"), icar("area"), bym("area", name="both"), scale=False),
    example(leroux("area"), bym2("area", name="both"), rw1("month", cyclic=True), scale=False),
    example(rw1("dose"), ar1("week"), rw2("band"), ar2("ages")),
    example(iid("dose"), iid("week"), iid("band"), iid("ages")),
    example(rw1("month", cyclic=True), rw2("age", cyclic=True)),
    long(rw2("time", period=5, name="season"), rw1("time")),
    example(rw2("tmin", bins=7), rw1("x", bins=25)),
    example(icar("province", graph="provinces"), bym2("area")),
    example(bym2("province", graph="provinces"), leroux("province", graph="provinces", name="b")),
    example(generic("age", structure="definite"), generic("month", structure="ring")),
    example(generic("area", structure="blocks"), generic("group", structure="labelled")),
    example(generic("age", structure="curvature"), generic("month", structure="seasonal")),
    example(
        generic("age", structure="definite", scale=True),
        generic("month", structure="ring", scale=True),
        scale=False,
    ),
]

PRODUCTS = [
    example(*TYPE_IV, data=GAPS),
    example(icar("area") * rw1("time"), "x", scale=False),
    example(*SMOOTH_TYPE_IV),
    example(icar("area") * rw2("time"), rw2("time"), constraints="sc", data=GAPS),
    example(rw2("time") * icar("area")),
    example(rw2("time") * iid("area")),
    example(iid("time") * icar("area"), iid("area") * rw1("age")),
    example(iid("area") * iid("time")),
    example(ar1("time") * leroux("area"), data=GAPS),
    example(leroux("area") * ar2("time"), "x", scale=False),
    example(ar1("time") * ar1("age"), ar2("month") * ar2("age")),
    example(ar1("time") * icar("area"), data=GAPS),
    example(icar("area") * ar2("time")),
    example(rw1("time") * leroux("area")),
    example(leroux("area") * rw2("time"), rw2("time")),
    example(ar1("age") * rw2("time"), constraints="sc"),
    example(rw1("time") * bym2("area"), data=GAPS),
    example(bym("area") * rw1("time"), scale=False),
    example(bym2("area") * ar1("time")),
    example(iid("sex") * bym("area")),
    example(rw2("time") * bym2("area")),
    example(rw2("time"), bym("area") * rw2("time")),
    example(rw2("time") * bym2("area"), constraints="sc"),
    example(rw1("age") * rw1("time")),
    example(rw2("age") * rw2("time")),
    example(rw2("age"), rw2("time"), rw2("time") * rw2("age"), constraints="sc"),
    example(rw1("month", cyclic=True) * icar("area"), rw2("tmin", bins=4) * iid("sex")),
    example(rw1("time") * icar("province", graph="provinces"), icar("area")),
    example(generic("area", structure="blocks") * rw1("time")),
    example(generic("age", structure="definite") * icar("area")),
    example(generic("age", structure="curvature") * ar1("time")),
    example(iid("sex") * generic("month", structure="seasonal"), constraints="sc"),
    on(WITH_PAIR, rw1("time") * icar("area") * rw1("age")),
    on(WITH_PAIR, iid("sex") * rw2("time") * icar("area")),
    on(WITH_PAIR, ar1("age") * leroux("area") * ar1("time")),
    on(WITH_PAIR, bym2("area") * rw1("age") * ar1("time")),
    on(WITH_PAIR, rw2("age") * icar("area") * rw2("time"), constraints="sc"),
    example(*TYPE_IV, rw1("age"), rw1("age") * icar("area"), rw1("time") * rw1("age")),
    on(CONNECTED, *TYPE_IV, ar1("time", name="second") * leroux("area")),
    on(ONLY_ISLANDS, *SMOOTH_TYPE_IV),
]

MODIFIERS = [
    example(rw1("time", by="sex"), icar("area", by="group"), iid("age", by="sex")),
    example(bym2("area", by="time"), data=GAPS),
    example(rw1("month", cyclic=True, by="area"), data=GAPS),
    example(bym("area", by="sex"), ar1("time", by="group")),
    example(leroux("area", by="sex"), ar2("time", by="area")),
    example(rw2("time", by="sex"), "w" * rw2("age"), rw2("month"), constraints="sc"),
    on(WITH_PAIR, rw1("time", by="sex") * icar("area")),
    on(WITH_PAIR, ar1("time") * leroux("area", by="sex")),
    example(icar("area"), "decade" * icar("area")),
    example("x" * ("w" * rw1("time")), "x" * bym2("area"), "w" * iid("group", by="sex")),
    example("x" * rw1("time") * icar("area")),
    example("sex", icar("area", shared="sex"), rw1("time", by="sex")),
    example(bym2("area", shared="group"), rw2("time", shared="sex")),
    example("w" * ar1("time", shared="group", by="sex")),
    example(rw1("time", shared="sex") * icar("area")),
    example(ar1("time", centre=True), leroux("area", centre=True), iid("group", centre=True)),
    example(ar2("time", centre=True, by="sex"), generic("age", structure="definite", centre=True)),
    example(iid("time") * iid("area", centre=True), data=GAPS),
    on(WITH_PAIR, ar1("time", centre=True) * leroux("area", by="sex")),
    example(rw1("age", centre=True), ar1("time", centre=True) * icar("area")),
    example(Trend("time"), rw1("time", trend=False), rw2("age", trend=False), data=GAPS),
    example(
        ar1("time", centre=True, trend=False),
        ar2("month", centre=True, trend=False),
        iid("age", centre=True, trend=False),
    ),
    example(ar1("time", trend=False)),
]

FIXED_EFFECTS = [
    example(Offset("x"), icar("area")),
    example("x", Offset("log(w)"), Offset("0.1 * age"), *TYPE_IV),
    example("x", bym2("area"), normals={"intercept": Normal(0, 0), "x": Normal(0.5, 40)}),
    long(Lag("tmin", 2), icar("area")),
    long(Lag("tmin", 4, lag_knots=(1,)), "sex", rw1("time")),
    long(Lag("tmin", 3, knots=(17.5,)), *TYPE_IV),
    long(Lag("tmin", 4, knots=(16, 20), lag_knots=(2,)), bym2("area", by="sex")),
]

SHARED_DIRECTIONS = [
    example("time", rw2("time")),
    example("decade", rw1("time")),
    example(Trend("time"), *SMOOTH_TYPE_IV),
    example("tmin", rw2("tmin", bins=6)),
    example(rw2("tmin", bins=6, name="fine"), rw2("tmin", bins=4, name="coarse")),
    example("tmin", rw2("tmin", bins=5, by="sex")),
    example(rw2("time") * iid("area"), rw2("time")),
    example(rw2("time", by="sex"), rw2("time"), rw2("time", by="group")),
    example("decade", "sex", "decade:sex", rw2("time", by="sex")),
    example(rw2("time", by="province"), rw2("time") * icar("area")),
    example(rw2("time") * iid("area"), rw2("time") * icar("area", name="second")),
    example("w", "decade", "w:decade", "w" * rw2("time")),
    example("age", generic("age", structure="curvature")),
    example(rw2("age"), rw2("time"), rw2("cohort")),
    example(rw2("cohort"), rw2("time"), "age", rw1("age")),
    example(rw2("age"), rw2("time"), rw2("age") * rw2("time"), "age", "decade", "age:decade"),
]

JITTER = [
    problem.but(jitter=0.1)
    for problem in [
        example(*SMOOTH_TYPE_IV),
        example(rw2("time"), rw2("time") * iid("area"), rw1("age", trend=False), scale=False),
        example(iid("age", by="sex"), iid("time") * iid("area", centre=True), ar1("month")),
        example(
            bym2("area"), bym("area", by="sex"), leroux("area", name="b"), rw2("age", by="sex")
        ),
        example(ar1("time") * icar("area"), rw1("age") * leroux("area")),
        example(rw1("time") * bym2("area")),
        example(generic("age", structure="definite") * iid("area", centre=True)),
        on(ONLY_ISLANDS, icar("area"), iid("time") * icar("area")),
        example(generic("age", structure="definite"), generic("month", structure="seasonal")),
        example(icar("area", shared="sex"), "w" * rw1("month", cyclic=True)),
    ]
]

LAYOUTS = [
    example("x", bym2("area"), data=ONE_YEAR.drop_duplicates("area"), time=None),
    example(icar("area"), data=GAPS, time=None),
    example("sex", rw1("age") * icar("area"), rw1("time"), time=None),
    example(rw2("time"), data=GAPS, area=None, area_map=None),
    example(ar1("time") * iid("group"), area=None, area_map=None),
    example(Lag("tmin", 2), rw1("time"), data=SERIES, area=None, area_map=None),
    example(iid("area"), rw1("time", by="area"), area_map=None),
    example("x", rw2("age") * iid("sex"), area=None, time=None, area_map=None),
    example(icar("province", graph="provinces"), area=None, time=None, area_map=None),
    example(*TYPE_IV, "x", exposure=None, data=TABLE[TABLE["expected"] > 0]),
]

CASES = [
    *STRUCTURES,
    *PRODUCTS,
    *MODIFIERS,
    *FIXED_EFFECTS,
    *SHARED_DIRECTIONS,
    *JITTER,
    *LAYOUTS,
]


def label(problem):
    notes = {
        "sc": problem.constraints == "sc",
        "unscaled": not problem.scale,
        "jitter": problem.jitter,
        "no_time": not problem.time,
        "no_area": not problem.area,
    }
    terms = problem.formula.removeprefix("cases ~ ").replace(" ", "")
    return "-".join([terms, *(note for note, applies in notes.items() if applies)])
