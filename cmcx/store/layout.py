"""The names in a run directory. docs/commands.md describes each file."""

FORMAT = 1

SUMMARY = "summary.json"  # written last: its presence marks the run complete
CONFIG = "config.yaml"  # created first, exclusively: its presence marks the directory taken
MODEL = "model.json"
POLICY = "policy.json"
SEARCH = "search.csv"
CHANGES = "changes.csv"
PATH = "path.json"
REPORT = "report.html"

# In each strategy's folder.
TRAJECTORY = "trajectory.csv"
COUNTS = "counts.csv"
CURVE = "missing_information.csv"

# Of live runs only.
LIVE = "live.json"
CARRIED = "carried.csv"
AVAILABLE = "available.jsonl"
SET_ASIDE = "set_aside.csv"
LOCK = ".lock"

RESULTS = "results.csv"  # of a sweep, whose directory holds runs
RESULTS_FIGURE = "results.png"

STRATEGIES = (
    "parametric",
    "rollout",
    "optimal",
    "lookahead",
    "rollout-greedy",
    "greedy",
    "random",
)
FIGURES = ("missing_information", "gain", "trajectory", "maze", "search", "path")

COLUMNS = {
    TRAJECTORY: ("period", "state", "control", "next_state", "gain"),
    SET_ASIDE: ("period", "state", "control", "next_state", "gain"),
    COUNTS: ("state", "control", "next_state", "count", "estimate"),
    CARRIED: ("state", "control", "next_state", "count"),
    CURVE: ("step", "mean", "stderr"),
    SEARCH: ("iteration", "best", "mean", "rule", "stage"),
    CHANGES: ("state", "control", "expected", "seen", "tries", "p_value"),
}

EVERYTHING = (
    *(SUMMARY, MODEL, POLICY, SEARCH, CHANGES, PATH, REPORT, LIVE, CARRIED, AVAILABLE, LOCK),
    SET_ASIDE,
    *STRATEGIES,
    *(f"{figure}.png" for figure in FIGURES),
    CONFIG,
)
