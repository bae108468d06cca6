import pytest


def test_table_1_has_27_states_and_the_overall_errors(cli):
    lines = cli("validate", "--realizations", 2).stdout.splitlines()
    assert sum(line.count("+/-") == 3 for line in lines) == 27
    rms = {line.split()[0]: float(line.split()[2]) for line in lines[-3:]}
    assert rms == pytest.approx({"D": 0.27, "L": 0.62, "1/C": 0.26}, rel=0.35)


@pytest.mark.lengthy
def test_verdict_rates(cli):
    lines = cli("validate", "--verdict", "--realizations", 2).stdout.splitlines()
    substructured = {
        line[:28].strip(): float(line.split()[-3][:-1]) for line in lines[1:]
    }
    assert substructured["Plummer"] == 0
    assert substructured["fractal, 100 or more stars"] > 80
