"""What the manual says can be checked without running a study."""

import re
import tomllib

import pytest
import typer
import yaml
from manual_kit import PAGES, ROOT, blocks, commands, prose, text

from phasemill.cli import make_app
from phasemill.config.load import load_scenarios
from phasemill.config.model import PATH_KEYS, SECTIONS, Config
from phasemill.core.errors import InputError
from phasemill.quality.calibration import load_calibration


def anchors(page):
    """As GitHub derives them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = (ROOT / page).parent / path if path else ROOT / page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))
    broken = {link for link in links if not resolves(page, link)}
    assert not broken


def test_the_readme_lists_every_page():
    listed = re.findall(r"\]\((docs/.*?)\)", text("README.md").partition("## Manual")[2])
    assert set(listed) >= {page for page in PAGES if page.startswith("docs/")}


def config_examples():
    """The YAML blocks, and settings within sentences such as `trigger: {threshold: 3}`."""
    for page in PAGES:
        inline = re.findall(r"`(\w+: [^`]+)`", prose(page))
        examples = [content for _, content in blocks(page, "yaml")] + inline
        # A Snakemake profile or directive, and the options of a picker, are no config.
        others = ("jobs:", "include:", "published:")
        examples = [code for code in examples if not code.startswith(others)]
        yield from (pytest.param(code, id=f"{page}-{i}") for i, code in enumerate(examples))


def load_example(code, folder):
    """With empty files for the inputs that it names."""
    values = yaml.safe_load(code)
    if "waveforms" not in values:
        return load_example(f"waveforms: data\n{code}", folder)
    for key in values.keys() & set(PATH_KEYS):
        (folder / values[key]).mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(code, encoding="utf-8")
    return load_scenarios([folder / "config.yaml"], folder)


@pytest.mark.parametrize("code", list(config_examples()))
def test_config_examples_are_valid(code, tmp_path):
    assert len(load_example(code, tmp_path)) == 1 + len(yaml.safe_load(code).get("scenarios", {}))


def test_a_wrong_example_would_be_noticed(tmp_path):
    with pytest.raises(InputError, match="min_probabilty"):
        load_example("pick_p: {options: {min_probabilty: 0.2}}", tmp_path)
    assert not resolves("README.md", "docs/tutorial.md#no-such-heading")


def test_the_example_calibration_loads(tmp_path):
    ((_, code),) = blocks("docs/repicking.md", "json")
    (tmp_path / "calibration.json").write_text(code, encoding="utf-8")
    assert "pick_p" in load_calibration(tmp_path / "calibration.json").overrides


def test_the_keys_that_are_named_exist():
    sections = SECTIONS | {"dask": Config.model_fields["dask"].annotation}
    pattern = rf"`({'|'.join(sections)})\.(\w+)`"
    named = {key for page in PAGES for key in re.findall(pattern, prose(page))}
    assert ("trigger", "threshold") in named
    assert not {(name, key) for name, key in named if key not in sections[name].model_fields}


def test_the_commands_and_flags_that_are_named_exist():
    """Also those that need a cluster, which no test of the manual runs."""
    known = {
        name: {flag for parameter in command.params for flag in parameter.opts}
        for name, command in typer.main.get_command(make_app()).commands.items()
    }
    targets = re.findall(r"^([\w-]+):", text("Makefile"), re.MULTILINE)
    named = set()
    for words in (words for page in PAGES for words in commands(page)):
        if words[:1] == ["make"]:
            assert words[1] in targets
        elif "phasemill" in words and words[1] not in ("samples", "energies"):  # store formats
            name, *arguments = words[words.index("phasemill") + 1 :]
            own = arguments[: arguments.index("--")] if "--" in arguments else arguments
            assert {word for word in own if word.startswith("--")} <= known[name], words
            named.add(name)
    assert named == set(known)


def test_the_citation_is_of_this_version():
    project = tomllib.loads(text("pyproject.toml"))["project"]
    citation = yaml.safe_load(text("CITATION.cff"))
    assert (citation["title"], citation["version"]) == (project["name"], project["version"])
