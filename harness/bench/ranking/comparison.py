"""`harness compare RUN`."""

import pandas as pd

from harness.bench.ranking.advice import advise, unwon
from harness.bench.ranking.decays import decay_rankings
from harness.bench.ranking.notes import run_notes
from harness.bench.ranking.overview import absences
from harness.bench.ranking.ranking import goals, rankings, targets
from harness.bench.ranking.tables import Code, Document, Part, Record
from harness.bench.ranking.trials import FAILED, gather
from harness.bench.store.folder import Run
from harness.core.scores import COST_RATIO, RATIO_SCORES
from harness.core.spec import unknown

FORMAT = 1
HOW_RANKED = (
    "Each seed counts with its worst checkpoint. A distortion is the worst that a search found, "
    "unless it is marked exact. A method's error is its score minus the perfect one. The "
    "intervals are paired by seed, and those of one table hold together with 95% confidence. "
    "More seeds make them narrower."
)


def compare(
    run: Run, by: str | None = None, target: float | None = None, reference: str | None = None
) -> Document:
    """`by` is a score's column, and by default each objective's headline."""
    trials = trials_to_rank(run, by)
    notes, wanted = run_notes(run, trials, by), goals(trials, by, target)
    if wanted.get(0.0, 0.0) >= 1:
        notes.append(
            f"No score here is a ratio, so --target {target:g} allows an error of {target:g}, "
            "where 0 is perfect."
        )
    advice = advise(run, trials, by, wanted)
    decays, no_decays = decay_rankings(trials)
    no_winners = unwon(trials, advice)
    parts: list[Part] = [
        *notes,
        *rankings(trials, by, reference),
        HOW_RANKED if len(trials) else "No cell has a result, so there is nothing to rank.",
        *(targets(trials, by, wanted) if wanted else ()),
        *decays,
        *no_decays,
        *absences(run.results, FAILED),
        *no_winners,
    ]
    if advice and (plugins := ", ".join(run.info.get("plugins", []))):
        parts.append(f"A plugin's method needs harness.load_plugin(FILE) first: {plugins}")
    for each in advice:
        sentence = f"For {each.task}, use {each.choice}. {each.evidence}"
        parts += [sentence, Code(each.fields["open_stream"])]
    facts = basic_facts(run, [*notes, *no_decays, *no_winners])
    facts |= {kind: [] for kind in ("ranking", "targets", "decays", "absent")}
    return Document(parts, facts | {"winners": [each.fields for each in advice]})


def trials_to_rank(run: Run, by: str | None) -> pd.DataFrame:
    declared = (score for name in run.results["objective"].unique() for score in run.scores(name))
    known = {score.column for score in (*declared, *RATIO_SCORES, COST_RATIO)}
    if by is not None and by not in known:
        raise unknown("score", by, known)
    return gather(run)


def basic_facts(run: Run, notes: list[str]) -> Record:
    return {"format": FORMAT, "partial": run.partial, "notes": notes}
