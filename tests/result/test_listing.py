import qplus
from qplus.result.listing import Entry, entry_of, failed_entry, listing


def test_each_cluster_has_one_line_and_the_columns_align():
    clusters = {
        "clumpy": qplus.models.fractal(1.6, 5, 3, seed=1),
        "a round one": qplus.models.plummer(300, seed=1),
    }
    results = [
        qplus.analyze(qplus.Cluster(stars, name=name), prune=False)
        for name, stars in clusters.items()
    ]
    entries = [*map(entry_of, results), failed_entry("lost")]
    table = listing(entries, results[0].wording).split("\n\n")[1].splitlines()
    heading, clumpy, smooth, lost = table
    column = heading.index("Verdict")
    verdicts = [line[column:].split()[0] for line in (clumpy, smooth, lost)]
    assert verdicts == ["substructured", "smooth", "failed"]
    assert str(results[0].estimates["D"]) in clumpy
    assert "+/-" not in smooth
    assert "1/C: barely constrained" in listing(entries, results[0].wording)


def test_a_caveat_is_given_once_and_says_whose_figures_it_has():
    def entry(name, **caveats):
        return Entry({"name": name, "verdict": "smooth"}, (), caveats)

    entries = [
        entry("a", few="Too few.", long="It is 3:1."),
        entry("b", few="Too few."),
        entry("c", long="It is 4.5:1."),
        entry("d", long="It is a line."),
    ]
    table, footnotes = listing(entries, qplus.Wording()).split("\n\n")
    assert [line.split()[-1] for line in table.splitlines()[1:]] == ["1,2", *"123"]
    assert footnotes.splitlines() == [
        "  1 Too few.",
        "  2 It is 3:1. (These are the figures of a; --long has the others'.)",
        "  3 It is a line.",
    ]


def test_wide_characters_keep_the_columns_aligned():
    entries = [failed_entry("昴星団"), failed_entry("Pleiades")]
    _, wide, narrow = listing(entries, qplus.Wording()).splitlines()
    assert wide.index("failed") + 3 == narrow.index("failed")
