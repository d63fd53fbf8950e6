"""A run's answer in words and table cells, shared by the page and the terminal."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from cmcx.errors import counted, listed

Summary = Mapping[str, Any]

_RULES = {
    "greedy": "Take the allowed control with the highest information gain (rule: greedy).",
    "lookahead": "Take the allowed control with the highest gain now and ahead (rule: lookahead).",
}
_PAPERS = "The paper's"
# Control characters, and those that reorder the text around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def pair_names(pairs: Iterable[Iterable[str]], most: int = 6) -> str:
    return listed((f"({', '.join(pair)})" for pair in pairs), most)


def chain_line(sizes: Summary) -> str:
    parts = [counted(sizes[key], key[:-1]) for key in ("states", "controls", "pairs")]
    kind = {True: "deterministic", False: "stochastic", None: "no model"}[sizes["deterministic"]]
    return ", ".join([*parts, kind])


def policy_lines(summary: Summary, most: int = 6) -> list[str]:
    """`most` limits the restrictions shown, and the pairs shown of each."""
    lines = [_RULES[summary["policy"]["rule"]]]
    restrictions = sorted(summary["policy"]["restrictions"], key=lambda one: one["until"])
    for one in restrictions[:most]:
        pairs, until = pair_names(one["pairs"], most), one["until"]
        when = "for the whole run" if until > summary["horizon"] else f"until period {until:,}"
        lines.append(f"Withhold {pairs} {when}.")
    if len(restrictions) > most:
        lines.append(
            f"...and {counted(len(restrictions) - most, 'more restriction')} in policy.json."
        )
    if not restrictions:
        lines.append("Withhold nothing.")
    return lines + _tie_lines(summary)


def _tie_lines(summary: Summary) -> list[str]:
    """Say what the stored order of preference is worth: it can hold a whole tour of the model."""
    ties, tuned = summary.get("tie_order"), summary["strategies"]["parametric"]
    if not ties:
        return []
    rule = f"Break ties by the tie order in policy.json ({counted(ties['states'], 'state')})."
    if ties["gain_without"] is None:
        return [rule]
    start = summary["missing_information"]
    with_order = _figure(start - tuned["missing_information"]), _figure(tuned["gain"])
    without = _figure(start - ties["missing_information_without"]), _figure(ties["gain_without"])
    if with_order == without:
        return [f"{rule} It makes no difference here."]
    return [
        f"{rule} It fits this model alone: without it, the policy removes {without[0]} bits, not "
        f"{with_order[0]}, and its J is {without[1]}, not {with_order[1]}."
    ]


def _percent(share: float) -> str:
    """Never rounds up to a claim of 100%."""
    return "100%" if share > 1 - 1e-9 else f"{min(share, 0.999):.1%}"


def _sampled(summary: Summary) -> bool:
    """Say whether the tuned policy's figures are simulated draws, and not exact or observed."""
    return not summary["live"] and not summary["cmc"]["deterministic"]


def learned_lines(summary: Summary) -> list[str]:
    tuned, start = summary["strategies"]["parametric"], summary["missing_information"]
    basis = ""
    if _sampled(summary):
        basis = ", on average," if tuned["trajectories"] > 1 else ", in a single sample,"
    tried = f"tries {_percent(tuned['coverage'])} of the {'reachable ' * (start is not None)}pairs"
    steps = f"In {counted(summary['steps'], 'step')}{basis} it"
    if start is None:
        lines = [f"{steps} gains {tuned['gain']:,.2f} bits and {tried}."]
        return [*lines, "With no model, missing information is unknown."]
    left = tuned["missing_information"]
    line = (
        f"{steps} removes {_figure(start - left)} bits, taking missing information from "
        f"{_figure(start)} to {_figure(left)}, and {tried}."
    )
    return [line, *_bound_lines(summary), *_optimum_lines(summary)]


def _bound_lines(summary: Summary) -> list[str]:
    bound = summary.get("missing_bound")
    if bound is None:
        return []
    most = _figure(summary["missing_information"] - bound)
    return [f"No policy can remove more than {most} bits in as many steps."]


def _optimum_lines(summary: Summary) -> list[str]:
    tuned = summary["strategies"]["parametric"]
    share = tuned["share_of_optimum"]
    if share is None:
        return []
    if not _sampled(summary) and share > 1 - 1e-9:
        return ["No policy has a higher J: this is the proven optimum."]
    error = tuned["gain_stderr"] / (summary["gain_bound"] or 1)
    amount = f"{share:.2%} ± {error:.2%}" if _sampled(summary) else _percent(share)
    return [f"Its J is {'an estimated ' * _sampled(summary)}{amount} of the proven optimum."]


def strategy_label(name: str, entry: Summary) -> str:
    """Return a strategy's name, with whatever qualifies its figures."""
    if entry.get("proven") is False:
        return f"{name} (not proven)"
    return f"{name} (on greedy)" if entry.get("base") == "greedy" else name


def tuning_line(summary: Summary) -> str:
    search = summary["search"]
    if search["method"] is None:
        return (
            f"The policy comes from the run {summary['parent']}."
            if summary["parent"]
            else "Nothing was tuned."
        )
    return (
        f"Tuning took {counted(search['evaluations'], 'evaluation')} and "
        f"{counted(search['simulated_steps'], 'simulated step')} in all ({search['method']})."
    )


def _figure(value: float) -> str:
    return f"{value:,.{4 if abs(value) < 10 else 2 if abs(value) < 1000 else 1}f}"


def measured(value: float | None, stderr: float | None = 0) -> str:
    if value is None:
        return "–"
    if not stderr or stderr < 1e-9:
        return _figure(value)
    decimals = max(len(_figure(value).partition(".")[2]), -math.floor(math.log10(stderr)))
    return f"{value:,.{decimals}f} ± {stderr:,.{decimals}f}"


def strategy_table(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """Headings and rows. A column that is unknown for every strategy is left out."""
    headings = ["Strategy", "Bits removed", "Bits missing", "Gain J", "L1 mean", "L1 max", "Tried"]
    start, rows = summary["missing_information"], []
    for name, one in summary["strategies"].items():
        left = one["missing_information"]
        rows.append(
            [
                strategy_label(name, one),
                measured(None if left is None else start - left, one["missing_information_stderr"]),
                measured(left),
                measured(one["gain"], one["gain_stderr"]),
                *("–" if one[key] is None else f"{one[key]:.3f}" for key in ("l1_mean", "l1_max")),
                _percent(one["coverage"]),
            ]
        )
    kept = [i for i in range(len(headings)) if any(row[i] != "–" for row in rows)]
    return [headings[i] for i in kept], [[row[i] for i in kept] for row in rows]


def outcomes(amounts: Mapping[str, float], counts: bool) -> str:
    ordered = sorted(amounts.items(), key=lambda item: -item[1])
    parts = (f"{name} ×{n:,}" if counts else f"{name} ({100 * n:.3g}%)" for name, n in ordered)
    return listed(parts, 4) or ("never tried" if counts else "no such pair")


def changes_line(summary: Summary) -> str:
    count = summary["changes"]
    if not count:
        return "Nothing seen contradicts the model."
    return f"{counted(count, 'pair')} contradict{'s' * (count == 1)} the model."


def path_line(found: Summary) -> str:
    way = f"from {found['start']} to {found['states'][-1]}"
    moves, paper = counted(found["moves"], "move"), found["estimate"] == "posterior"
    basis = "what was seen" if found.get("live") else "the simulated counts"
    if found["deterministic"]:
        path = f"{_PAPERS} path" if paper else "Shortest learned path"
        return f"{path} {way}: {moves}, going by {basis}."
    return (
        f"{_PAPERS if paper else 'The'} policy arrives with chance "
        f"{_percent(found['probability'])} in {found['expected_moves']:,.1f} moves on average, "
        f"going by {basis} (its least-tried move: ×{found['fewest_tries']:,}). "
        f"The likeliest way {way} takes {moves}."
    )
