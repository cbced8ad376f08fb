import json
from pathlib import Path

import pytest

import multinet


def test_a_newcomers_path_from_an_example_to_a_verified_result(command):
    status, output, _ = command("examples")
    assert (status, [line.split()[0] for line in output.splitlines()]) == (
        0,
        [
            "ev-feeder",
            "heat-transition",
            "long-mains",
            "medc",
            "medc-hybrid",
            "medc-two-stage",
            "meshed-town",
            "microgrid",
            "price-maker-24",
            "price-maker-6",
            "two-settlement",
            "utility",
            "village",
        ],
    )
    assert command("new", "my town")[0] == 0
    assert "#" in Path("my town/case.yaml").read_text()
    assert "demand 27.6 MWh, peak 1.4 MW" in command("check", "my town")[1]
    status, output, _ = command("schedule", "my town", "--set", "devices.battery.in_service=false")
    assert status == 0
    assert "my town: optimal" in output
    assert "battery" not in multinet.read_result("results/my town").summary.costs
    status, output, _ = command("verify", "results/my town")
    assert status == 0 and "pandapower" in output


def test_the_help_lists_each_command_in_full_and_in_the_order_of_use(command):
    status, output, _ = command("--help")
    listed = output.partition("Commands:")[2]
    assert status == 0 and "..." not in listed
    assert listed.index("examples") < listed.index("  schedule") < listed.index("verify")


def test_the_version_is_that_which_results_state(command, village):
    assert command("--version")[:2] == (0, f"multinet {village.summary.versions['multinet']}\n")


def test_new_suggests_a_command_that_a_shell_takes(command):
    assert "multinet schedule 'my town'" in command("new", "my town")[1]


def test_new_copies_an_examples_tables_and_overwrites_nothing(command):
    assert command("new", "mine", "--from", "medc")[0] == 0
    assert multinet.load("mine") == multinet.load("medc").with_changes({"name": "mine"})
    assert command("new", "mine")[0] == 2


def test_json_is_all_that_goes_to_standard_output(command):
    status, output, _ = command("schedule", "village", "--json", "--no-report", "--no-fallback")
    assert status == 0
    assert json.loads(output) == json.loads(Path("results/village/summary.json").read_text())


def test_a_cases_name_cannot_lead_out_of_the_results_folder(command):
    assert command("schedule", "village", "--set", "name=../up")[0] == 0
    assert [path.name for path in Path().iterdir()] == ["results"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["check", "vilage"], 2, "did you mean 'village'"),
        (["check", "village", "--set", "heat.ambient_c"], 2, "PATH=VALUE"),
        (["schedule", "village", "--gap", "-1"], 2, "gap"),
        (["schedule", "village", "--out", "."], 2, "current folder"),
        (["verify", "nowhere"], 2, "no result folder"),
        (["schedule", "village", "--set", "devices.radiators.p_mw=9"], 3, "radiators, step 1"),
        (["schedule", "village", "--time-limit", "0.001"], 4, "time limit"),
    ],
)
def test_a_failure_is_a_message_with_its_exit_status(command, arguments, status, words):
    found, output, errors = command(*arguments)
    assert (found, output) == (status, "")
    assert words in errors


def test_a_tampered_result_exits_with_4(command, village):
    village.write("out")
    Path("out/gas_pipes.csv").unlink()
    status, output, _ = command("verify", "out")
    assert status == 4 and "gas_pipes.csv: the table is missing" in output
