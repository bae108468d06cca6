def test_a_survey_prints_a_line_to_a_cluster(cli, shared):
    path = shared / "catalogues/multi_mystix_kuhn2014_mrt.txt"
    output = cli("analyze", path, "--group-by", "target", "--no-prune")
    heading, *lines = output.stdout.split("\n\n")[1].splitlines()
    assert heading.split()[:4] == ["Cluster", "Stars", "Systems", "Verdict"]
    assert len(lines) == 17
    assert len(output.stdout.splitlines()) < 45
    assert all(line.startswith("Warning: ") for line in output.stderr.splitlines())


def test_the_long_form_has_each_summary(cli, catalog):
    words = "analyze", catalog, catalog, "--no-prune"
    assert cli(*words).stdout.count("Verdict") == 1
    assert cli(*words, "--long").stdout.count("Verdict") == 2


def test_a_failed_cluster_has_its_line_and_its_reason_once(cli, catalog, tmp_path):
    output = cli("analyze", catalog, tmp_path / "gone.csv", "--no-prune", status=1)
    assert ["gone", "failed"] in [line.split() for line in output.stdout.splitlines()]
    assert output.output.count("no such file") == 1


def test_a_note_is_printed_once(cli, catalog, tmp_path):
    catalog.write_text(catalog.read_text() + "68.1,\n")
    words = "analyze", catalog, "--no-prune"
    for more in ([], [catalog, "--long"]):
        assert cli(*words, *more).output.count("Dropped 1 row") == 1 + bool(more)
    assert "Dropped 1 row" in cli(*words, "-o", tmp_path / "out.txt").stderr
