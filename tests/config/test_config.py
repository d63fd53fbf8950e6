from pathlib import Path

import jsonschema
import pytest
import yaml

import cmcx
from cmcx.config.load import load_config, parse_assignments
from cmcx.config.model import load_chain
from cmcx.config.schema import Config
from tests.support.chains import ROOT, example, to_table

GOOD = """\
cmc:
  transitions:
    idle: {poke: busy, wait: idle}
    busy:
      wait: {idle: 0.5, busy: 0.5}
horizon: 20
"""
RESTRICT = GOOD + "policy:\n  restrictions:\n    - "
BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 9)}]\n"
    for old, new in zip("abcdefghi", "bcdefghij", strict=True)
)


def load(text, codec="utf-8", assignments=()):
    Path("c.yaml").write_bytes(text.encode(codec))
    return load_config("c.yaml", parse_assignments(list(assignments)))


def test_scalars_mean_what_their_place_needs():
    loaded = load(
        "cmc:\n  start: 007\n  transitions:\n"
        "    on: {no: {007: 1/3, on: 2/3}, 1.0: null}\n    007: {no: on}\n    null: {1e3: '007'}\n"
        "horizon: 1e4\nalpha: 5e-2\nrollout: {enabled: no}\n"
    )
    config, chain = loaded.config, load_chain(loaded)
    assert (config.horizon, config.alpha, config.rollout.enabled) == (10_000, 0.05, False)
    assert (chain.states, chain.controls, chain.start) == (
        ("on", "007", "null"),
        ("no", "1.0", "1e3"),
        1,
    )
    assert to_table(chain)["on", "no", "007"] == 1 / 3


def test_anchors_and_merge_keys():
    text = "cmc:\n  transitions:\n    a: &all {x: a, y: b}\n    b: {y: a, <<: *all}\n"
    text += "    c: *all\nhorizon: 5"
    table = to_table(load_chain(load(text, assignments=["cmc.transitions.c.x=c"])))
    assert {"".join(move) for move in table} == {"axa", "ayb", "bxa", "bya", "cxc", "cyb"}


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files(codec):
    chain = load_chain(load(GOOD.replace("busy", "occupé").replace("\n", "\r\n"), codec))
    assert chain.states == ("idle", "occupé")


def test_spaces_pasted_from_a_web_page():
    assert load(GOOD.replace(" ", "\xa0").replace(",\xa0", ", ")).config == load(GOOD).config


def test_set_replaces_all_that_is_at_its_path():
    overrides = parse_assignments(["policy.restrictions.0.until=9", "optimizer={population: 50}"])
    config = load_config(example(4), overrides).config
    assert (config.policy.restrictions[0].until, config.policy.rule) == (9, "greedy")
    assert (config.optimizer.population, config.optimizer.method) == (50, "auto")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GOOD.replace("busy: 0.5", "busy: 0.06"), ["line 5", "'busy'", "'wait'", "0.56"]),
        (GOOD.replace("idle: 0.5", "idle: -0.5"), ["line 5", "negative"]),
        (GOOD.replace("idle: 0.5", "idle: .nan"), ["line 5", "not a number"]),
        (GOOD.replace("idle: 0.5", "idle: nan"), ["line 5", "NaN"]),
        (GOOD.replace("poke: busy", "poke: bussy"), ["line 3", "never defined", "mean 'busy'"]),
        (GOOD.replace("{poke: busy, wait: idle}", ""), ["line 3", "no controls"]),
        (GOOD.replace("horizon", "horizn"), ["line 6", "Did you mean 'horizon'"]),
        (GOOD.replace("horizon: 20", ""), ["horizon is missing"]),
        (GOOD.replace("20", "0"), ["line 6", "from 1"]),
        (GOOD.replace("20", "2.5"), ["line 6", "whole number"]),
        (GOOD.replace("20", "1e12"), ["line 6", "limit"]),
        (GOOD.replace("    busy:", "\tbusy:"), ["line 4", "tab"]),
        (GOOD.replace("cmc:", "cmc:\n  start: idel"), ["line 2", "mean 'idle'"]),
        (GOOD.replace("cmc:", "cmc:\n  slip: 0.1"), ["line 2", "only to mazes"]),
        (GOOD.replace("cmc:", "cmc:\n  file: m.csv"), ["line 1", "exactly one"]),
        (GOOD.replace("idle}", "idle"), ["line 3", "not valid YAML"]),
        (GOOD + "horizon: 30", ["lines 6 and 7"]),
        (GOOD + "rule: greedy", ["line 7", "policy.rule"]),
        (GOOD + "policy: {rule: gready}", ["line 7", "mean 'greedy'"]),
        (GOOD + "policy: greedy", ["line 7", "mapping"]),
        (GOOD + "compare:\n  - greedy\n  - optimum", ["line 9", "mean 'optimal'"]),
        (GOOD + "alpha: 0", ["line 7", "out of range"]),
        (GOOD + "name: !!python/object:os.system x", ["line 7", "tag"]),
        (GOOD + "name: &a [*a]", ["line 7", "anchor"]),
        (GOOD + "---\nseed: 1", ["line 8", "second YAML document"]),
        (GOOD + "name: " + "[" * 10**5, ["line 7", "nesting"]),
        (GOOD + BOMB, ["aliases", "limit"]),
        (RESTRICT + "{pairs: [[idle, pok]]}", ["line 9", "mean 'poke'"]),
        (RESTRICT + "{pairs: [idle, poke]}", ["line 9", "[[state, control]"]),
        (RESTRICT + "{pairs: 1, until: {min: 9, max: 3}}", ["line 9", "empty"]),
        (RESTRICT + "{pairs: 1, until: {min: 99}}", ["line 9", "empty"]),
        (RESTRICT + "{pairs: 1, states: [busy], controls: [poke]}", ["line 9", "empty"]),
        (RESTRICT + "{pairs: 1, untill: 4}", ["line 9", "mean 'until'"]),
        (
            "cmc:\n  maze: |\n    +---+---+\n    |   |\n    +---+---+\nhorizon: 5",
            ["line 4", "ragged"],
        ),
        ("cmc: {file: nowhere.dot}\nhorizon: 5", ["nowhere.dot", "no such file", "line 1"]),
        ("- a list", ["mapping"]),
        (example(4).read_text().replace("cem", "exhaustive"), ["line 20", "68,851,700", "cem"]),
    ],
    ids=lambda value: "" if isinstance(value, str) else " ".join(value),
)
def test_a_bad_config_exits_2_before_any_work(cli, text, words):
    Path("c.yaml").write_text(text)
    message = cli("optimize", "c.yaml", status=2).err
    assert all(word in message for word in ["c.yaml", *words]), message
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    "assignment", ["horizon", "horizn=3", "horizon=[", "policy.restrictions.5.until=1"]
)
def test_a_bad_override_names_its_flag(cli, assignment):
    assert "--set" in cli("optimize", example(1), "--set", assignment, status=2).err


def test_the_json_schema_accepts_what_cmcx_accepts(cli):
    validator = jsonschema.Draft202012Validator(cli("schema").json)
    validator.check_schema(validator.schema)
    for path in (ROOT / "configs").glob("*.yaml"):
        validator.validate(yaml.safe_load(path.read_text()))
    assert not validator.is_valid(yaml.safe_load(GOOD + "horizn: 3"))
    assert not validator.is_valid(yaml.safe_load(GOOD + "policy: {rule: best}"))


def test_init_writes_configs_that_run_and_never_overwrites(cli):
    cli("init")
    assert "Using experiment.yaml" in cli("optimize", "--no-plots", "--set", "horizon=8").err
    assert (
        "never overwrites" in cli("init", "experiment.yaml", "--example", "example1", status=2).err
    )
    assert "overload" in Path("experiment.yaml").read_text()
    cli("init", "--example", "example4")
    assert Path("example4.yaml").read_text() == example(4).read_text()
    assert "several" in cli("optimize", status=2).err


def test_the_defaults_that_init_shows_are_the_defaults(cli):
    cli("init")
    written, shown = Path("experiment.yaml").read_text().split("describes every key.\n")
    spelt_out = written + "\n" + "".join(line[2:] for line in shown.splitlines(keepends=True))
    left_out, given = (Config.model_validate(yaml.safe_load(one)) for one in (written, spelt_out))
    assert given.model_fields_set > left_out.model_fields_set
    assert given.model_dump() == left_out.model_dump()


@pytest.mark.parametrize("name", ["m.csv", "my: model #1, [é].csv", "1e3"])
def test_init_points_at_a_model_from_another_folder(cli, name):
    Path(name).write_text("state,control,next_state\na,go,b\nb,go,a")
    cli("init", "sub/c.yaml", "--model", name)
    assert cmcx.inspect("sub/c.yaml")["states"] == 2
