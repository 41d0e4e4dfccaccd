"""What Snakemake's users do with a workflow."""

import re

import pytest
import yaml
from manual_kit import blocks
from study_kit import AFTER_P, DAY_STAGES, PATHS, jobs, snakemake

from phasemill.workflow.bundle import SNAKEFILE
from phasemill.workflow.snakemake_config import load_snakemake_config
from phasemill.workflow.stages import STAGES

COUNT = """
rule count:
    input: "results/catalog/events.csv"
    output: "count.txt"
    shell: "wc -l < {input} > {output}"
"""


def succeed(study, *arguments, snakefile=SNAKEFILE):
    own = ["--configfile", "config.yaml"] if snakefile == SNAKEFILE else []
    done = snakemake(study.path, *arguments, *own, snakefile=snakefile)
    assert done.returncode == 0, done.stderr
    return done


def edges(mermaid):
    names = dict(re.findall(r"(id\d+)\[(\w+)\]", mermaid))
    return {(names[a], names[b]) for a, b in re.findall(r"(id\d+) --> (id\d+)", mermaid)}


def test_the_manual_shows_the_rule_graph_that_snakemake_draws(study):
    study.configure(export={"dt_cc": True})
    drawn = edges(succeed(study, "--rulegraph", "mermaid-js").stdout)
    ((_, shown),) = blocks("docs/architecture.md", "mermaid")
    assert ("pick_p", "pick_s") in drawn
    assert edges(shown) == drawn


def test_the_graph_and_the_summary_of_a_finished_study_show_every_job(study):
    labels = re.findall(r'label = "(\w+)', succeed(study, "--dag").stdout)
    assert {stage: labels.count(stage) for stage in STAGES if stage in labels} == {
        stage: len(names) for stage, names in jobs(["ingest", *DAY_STAGES]).items()
    }
    rows = [line.split("\t") for line in succeed(study, "--summary").stdout.splitlines()[1:]]
    assert {tuple(row[-2:]) for row in rows if row[0]} == {("ok", "no update")}
    files = {row[0] for row in rows}
    assert "results/catalog/events.csv" in files
    assert {f"results/{job.result}" for job in study.study().jobs.values()} <= files


def test_the_catalogue_is_a_target_that_follows_the_config_there_and_back(study, finished):
    study.configure(quality={"min_picks": 11})
    succeed(study, "results/catalog/events.csv")
    assert (study.path / "results/catalog/events.csv").read_text().count("\n") == 1
    succeed(study.configure(), "results/catalog/events.csv")
    assert study.catalog() == finished.catalog()
    assert not any(stage.get("computed") for stage in study.record()["stages"].values())


def test_a_configfile_directive_is_followed(study):
    study.configure(pick_s={"max_window_s": 6})
    (study.path / "Snakefile").write_text(f'configfile: "config.yaml"\ninclude: "{SNAKEFILE}"\n')
    printed = succeed(study, "all", "--dry-run", snakefile="Snakefile").stdout
    assert set(re.findall(r"rule (\w+):", printed)) == {*jobs(AFTER_P), "publish", "all"}
    assert not (study.path / "demo").exists()


def test_a_module_takes_its_config_and_feeds_another_rule(study, finished):
    config = {"mine": 1, "quakes": PATHS | {"export": {"nordic": True}}}
    (study.path / "all.yaml").write_text(yaml.safe_dump(config))
    (study.path / "Snakefile").write_text(
        f'configfile: "all.yaml"\n{COUNT}\n'
        f'module quakes:\n    snakefile: "{SNAKEFILE}"\n    config: config["quakes"]\n\n'
        "use rule * from quakes as quakes_*\n"
    )
    succeed(study, "count.txt", snakefile="Snakefile")
    assert int((study.path / "count.txt").read_text()) == 1 + 4
    assert study.catalog().keys() > finished.catalog().keys()
    assert not (study.path / "demo").exists()
    assert "Nothing to be done (" in succeed(study, "count.txt", snakefile="Snakefile").stderr


def test_without_a_config_the_demo_does_not_run(tmp_path):
    refused = snakemake(tmp_path)
    assert refused.returncode
    assert "no study is configured" in refused.stderr
    assert not (tmp_path / "demo").exists()


@pytest.mark.parametrize("section", [None, "quakes"])
def test_a_file_means_the_same_to_snakemake_as_to_phasemill(tmp_path, monkeypatch, section):
    """Snakemake's own YAML makes NO false, and knows nothing of the file's folder."""
    (tmp_path / "elsewhere/waves").mkdir(parents=True)
    text = "{waveforms: waves, ingest: {exclude: [NO]}, block_days: 2}"
    (file := tmp_path / "elsewhere/a.yaml").write_text(f"{section}: {text}" if section else text)
    monkeypatch.chdir(tmp_path)
    config = load_snakemake_config(yaml.safe_load(text) | {"block_days": 3}, [file])["default"]
    assert config.waveforms == tmp_path / "elsewhere/waves"
    assert (config.ingest.exclude, config.block_days) == (("NO",), 3)
