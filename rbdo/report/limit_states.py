"""Each limit state and system against its target."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rbdo.report.document import Column, Gauge, Grid, Marked, Section
from rbdo.report.wording import NOTHING, declared, index, listed, number, percent, shortened
from rbdo.results import EvaluationResult, LimitStateResult, ReliabilityResult, RunResult

Assessed = RunResult | ReliabilityResult
States = Mapping[str, LimitStateResult]

_SHORT_LIST = 15
_LEAST_SHOWN, _MOST_SHOWN = 8, 30
_SHORTFALL = 0.05  # of a second opinion below the target, beyond which it is a contradiction
_SOURCES = {"form": "FORM", "sampling": "sampling"}


def at_means(result: EvaluationResult) -> Section:
    values = dict(result.limit_states)
    if len(values) > _SHORT_LIST:
        values = dict(sorted(values.items(), key=lambda item: item[1]))
    # An infinite g is stored as null, and its sign is lost.
    states = [
        Marked("safe", "good") if g > 0 else Marked("not safe", "bad") if g <= 0 else None
        for g in values.values()
    ]
    entries = (declared(result.inputs, "limit_states", name) or {} for name in values)
    columns = [
        Column("Limit state", list(values), numeric=False),
        Column("Formula", [shortened(entry.get("g", ""), 120) for entry in entries], False, False),
        Column("g", [number(g) for g in values.values()]),
        Column("", states, numeric=False),
    ]
    lead = leading_rows([g <= 0 for g in values.values()])
    return Section("Limit states at the means", [Grid(columns, lead=lead)])


def leading_rows(governs: Sequence[bool]) -> int:
    """How much of a list, sorted with what governs first, is shown before the rest is folded."""
    if len(governs) <= _SHORT_LIST:
        return len(governs)
    return min(max(sum(governs), _LEAST_SHOWN), _MOST_SHOWN)


def met(active: bool | None, is_doubted: bool) -> Marked:
    """Nothing about a contradicted design is ticked off."""
    if is_doubted:
        return Marked("active" if active else "inactive", "plain")
    return Marked("met, active" if active else "met", "good")


def urgency(state: LimitStateResult) -> tuple[bool, bool, float]:
    """A key that sorts the governing limit states first."""
    is_settled = (state.met or (state.converged and state.met is None)) and not _dissent(state)
    reserve = math.inf if state.beta is None else state.beta - (state.target or 0.0)
    return bool(is_settled), state.target is None, reserve


def governing_beta(states: States) -> list[tuple[str, str]]:
    """For a headline: the β that is nearest to its target, or else the least."""
    known = {name: state for name, state in states.items() if state.beta is not None}
    if not known:
        return []
    name = min(known, key=lambda name: urgency(known[name]))
    state = known[name]
    label = "β" if len(states) == 1 else "Least β" if state.target is None else "Governing β"
    where = ", on the surrogate" if state.on_surrogate else ""
    return [(f"{label} ({shortened(name)}{where})", index(state.beta))]


def is_contradicted(state: LimitStateResult) -> bool:
    return _dissent(state) is not None


def contradiction(states: Mapping[str, Any]) -> str:
    """Which second opinions put a β below its target."""
    clauses = [
        f"{source} gives {name} β {index(beta)} against the target {states[name].target:.4g}"
        for name, source, beta in _dissents(states)
    ]
    more = f", and {len(clauses) - 2:,} more fall short" if clauses[2:] else ""
    text = "; ".join(clauses[:2]) + more or "a check puts a β below its target (see the warnings)"
    return text[0].upper() + text[1:]


def contradicting_beta(states: States) -> list[tuple[str, str]]:
    worst = _dissents(states)[:1]
    return [(f"β by {source} ({shortened(name)})", index(beta)) for name, source, beta in worst]


def against_targets(result: Assessed) -> Section:
    rows = list(result.limit_states.items())
    if len(rows) > _SHORT_LIST:
        rows.sort(key=lambda row: urgency(row[1]))
    rows[:0] = [(f"{name} (system)", state) for name, state in result.systems.items()]
    governs = [bool(state.active) or not urgency(state)[0] for _, state in rows]
    lead = len(result.systems) + leading_rows(governs[len(result.systems) :])
    if system := getattr(result, "system", None):
        rows.insert(lead, ("any of them (series system)", system))
        lead += 1
    states = [state for _, state in rows]
    known = [value for s in states for value in (s.beta, s.target) if value is not None]
    top = 1.15 * min(max([1.0, *known]), 2 * max([4.0, *(s.target or 0 for s in states)]))
    no_betas = all(state.beta is None for state in states)
    has_sources = any(s.governed_by == "sampling" or s.on_surrogate for s in states)

    def optional(title: str, field: str, in_summary: bool = True) -> Column:
        values = (getattr(state, field) for state in states)
        return Column(title, [None if v is None else index(v) for v in values], True, in_summary)

    columns = [
        Column("Limit state", [name for name, _ in rows], numeric=False),
        Column("β", [_beta(state) for state in states]),
        Column("From", [_source(state) if has_sources else None for state in states], False),
        optional("Target", "target"),
        Column(
            "▬ β  │ target",
            [_gauge(state, top, result.contradicted) for state in states],
            False,
            False,
        ),
        Column("pf", [_probability(state) for state in states], in_summary=not has_sources),
        Column(
            "CoV of pf",
            [percent(s.cov) if s.cov and not s.governed_by else None for s in states],
        ),
        optional("FORM β", "form_beta", any(s.governed_by == "sampling" for s in states)),
        Column("Sampled β", [_sampled(state) for state in states]),
        optional("Surrogate β", "surrogate_beta", in_summary=False),
        optional("β, exact distributions", "exact_beta"),
        Column(
            "g at the means",
            [None if s.g_at_means is None else number(s.g_at_means, 4) for s in states],
            in_summary=no_betas,
        ),
        Column("", [_outcome(state, result.contradicted) for state in states], numeric=False),
    ]
    return Section("Reliability", [Grid(columns, lead=lead)], list(_notes(dict(rows))))


def system_members(result: Assessed) -> Section:
    grids, notes = [], []
    for name, state in result.systems.items():
        shares = sorted(state.shares.items(), key=lambda item: -item[1])
        if not shares:
            continue
        columns = [
            Column(f"Member of {name}", [member for member, _ in shares], numeric=False),
            Column("Share", [percent(share) for _, share in shares]),
            Column("", [Gauge(share) for _, share in shares], False, False),
        ]
        grids.append(Grid(columns, lead=leading_rows([share >= 0.05 for _, share in shares])))
        notes = ["A share is the probability that the member has failed, if the system has."]
    return Section("Systems", grids, notes)


def _dissent(state: LimitStateResult) -> tuple[str, float] | None:
    if state.target is None or not state.met:
        return None
    opinions = {"sampling": state.sampled_beta, "the exact distribution": state.exact_beta}
    below = [(s, b) for s, b in opinions.items() if b is not None and b < state.target - _SHORTFALL]
    return min(below, key=lambda opinion: opinion[1], default=None)


def _dissents(states: States) -> list[tuple[str, str, float]]:
    found = [(name, *dissent) for name, state in states.items() if (dissent := _dissent(state))]
    return sorted(found, key=lambda row: row[2] - (states[row[0]].target or 0.0))


def _notes(states: States) -> Iterator[str]:
    reasons: dict[str, list[str]] = {}
    for name, state in states.items():
        if state.reason:
            reasons.setdefault(state.reason, []).append(name)
    yield from [f"{listed(names, 3)}: {reason}" for reason, names in reasons.items()][:_MOST_SHOWN]
    for name, state in list(states.items())[:_MOST_SHOWN]:
        if state.crash_probability:
            yield (
                f"{name}: the model gives no answer in a region of probability "
                f"{number(state.crash_probability, 3)}, which is counted as failure."
            )
        if others := state.further_design_points:
            betas = listed(index(point.beta) for point in others)
            yield f"{name} can also fail at other design points, with β {betas}."
    if any(state.on_surrogate for state in states.values()):
        yield "The model was not run to refine a β that the surrogate puts far above its target."
    if any(state.beta_error or state.sampled_beta_error for state in states.values()):
        yield "± is one standard error of the sampling."


def _beta(state: LimitStateResult) -> str:
    if state.beta is None:
        return NOTHING if state.beta_at_least is None else f"≥ {index(state.beta_at_least)}"
    # Beside a sampled β, the error stands in that column.
    has_error = state.beta_error and state.sampled_beta is None
    return index(state.beta) + (f" ± {state.beta_error:.3f}" if has_error else "")


def _sampled(state: LimitStateResult) -> str | None:
    if state.sampled_beta is None:
        return None
    error = state.sampled_beta_error
    return index(state.sampled_beta) + (f" ± {error:.3f}" if error else "")


def _source(state: LimitStateResult) -> str | None:
    return "surrogate" if state.on_surrogate else _SOURCES.get(state.governed_by or "")


def _probability(state: LimitStateResult) -> str | None:
    if state.pf is None:
        return None if state.pf_at_most is None else f"≤ {number(state.pf_at_most, 3)}"
    return number(state.pf, 3)


def _gauge(state: LimitStateResult, top: float, is_doubted: bool) -> Gauge | None:
    beta = state.beta_at_least if state.beta is None else state.beta
    if beta is None:
        return None
    mark = None if state.target is None else state.target / top
    if is_doubted and (dissent := _dissent(state)):
        return Gauge(dissent[1] / top, mark, tone="bad")
    return Gauge(beta / top, mark, tone="bad" if state.met is False else "plain")


def _outcome(state: LimitStateResult, is_doubted: bool) -> Marked | None:
    if state.met:
        is_short = is_doubted and is_contradicted(state)
        return Marked("contradicted", "bad") if is_short else met(state.active, is_doubted)
    if not state.converged:
        return Marked("not converged", "bad")
    return None if state.met is None else Marked("not met", "bad")
