import pytest

from qplus import QPlusWarning

ROWS = r"""a & 05:34:00.0 & $-$00:45:00 & 9.5 \\
b & 05:35:00.0 & $-$00:15:00 & \nodata \\
c & 05:37:00.0 & +00:30:00 & $9.5\pm0.1$ \\
"""
NAMES = r"Star & RA & Dec & $K_{\rm s}$ \\" + "\n"


def tabular(body):
    return (
        "\\begin{tabular}{@{}lcp{2cm}c}\n\\hline\n" + body + "\\hline\n\\end{tabular}\n"
    )


DELUXE = (
    r"""\begin{deluxetable*}{lccc}[t]
\tabletypesize{\scriptsize}
\tablecaption{Stars of A \& B \label{tab:a}}
\tablehead{
\colhead{} & \multicolumn{2}{c}{Position} & \colhead{} \\ \cline{2-3}
\colhead{Star} & \colhead{R.A.\tablenotemark{a}} &
\colhead{Decl.} & \colhead{$J$} \\
\colhead{} & \colhead{(J2000)} & \colhead{(J2000)} & \colhead{(mag)}
}
\colnumbers
\startdata
\cutinhead{Class II}
"""
    + ROWS
    + "\\enddata\n\\tablecomments{From A \\& B.}\n\\end{deluxetable*}"
)
SAMPLES = {
    "tabular": tabular(NAMES + ROWS),
    "in a paper": "\\documentclass{aa}\nSome 50\\% of\n" + tabular(NAMES + ROWS) + "More.",
    "deluxetable": DELUXE,
    "rows alone": ROWS,
    "rows with no last end": ROWS.rstrip("\\\n "),
    "a row commented out": tabular(NAMES + "% d & 1:2:3 & 4:5:6 & 7 \\\\\n" + ROWS),
    "booktabs": tabular("\\toprule " + NAMES + "\\midrule\n" + ROWS.replace("\\\\", "\\\\[2pt]")),
    "Greek": tabular(r"Star & $\alpha_{2000}$ & $\delta_{2000}$ & K \\" + ROWS),
    "bold": tabular(r"{\bf Star} & \textbf{RA} & \multicolumn{1}{c}{Dec} & K \\" + ROWS),
    "units": tabular(NAMES + r"& ($^{\rm h}$ $^{\rm m}$ $^{\rm s}$) & ($^\circ$ $'$ $''$) & \\" + ROWS),
    "en dashes": tabular(NAMES + ROWS.replace("$-$", "--")),
    "ties": tabular(NAMES + ROWS.replace(":", "~").replace("+", r"\phs")),
    "thin spaces": tabular(NAMES + ROWS.replace(":", r"\,")),
    "notes": tabular(NAMES + ROWS.replace("45:00", "45:00$^{a}$").replace("15:00", r"15:00\tablenotemark{1}")),
    "a heading": tabular(NAMES + r"\multicolumn{4}{c}{Class 1} \\" + ROWS),
    "spanned": tabular(r"\multicolumn{3}{c}{RA} & \multicolumn{3}{c}{Dec} \\ 5&34&0&$-$0&45&0\\ 5&35&0&$-0$&15&0\\ 5&37&0&0&30&0\\"),
    "marks": tabular(r"""RA & Dec \\
$05^{\rm h}34^{\rm m}00\fs0$ & $-00\arcdeg45\arcmin00\farcs0$ \\
05$^\mathrm{h}$35$^\mathrm{m}$00.\!\!$^\mathrm{s}$0 & $-00^{\circ}15^{\prime}00^{\prime\prime}$ \\
84\fdg25 & 0.5$^\circ$ \\"""),
    "longtable": "\\begin{longtable}{lccc}\n\\caption{Stars}\\\\\n" + NAMES + "\\endfirsthead\n" + NAMES + "\\endhead\n\\hline\\endfoot\n" + ROWS + "\\end{longtable}",
}  # fmt: skip


@pytest.mark.parametrize("sample", SAMPLES)
def test_gives_the_stars(sample, has_the_stars):
    assert has_the_stars(SAMPLES[sample]).n_dropped == 0


def test_rows_know_their_lines(catalog_in):
    assert catalog_in(DELUXE).lines.tolist() == [13, 14, 15]


def test_the_table_with_positions_is_chosen(has_the_stars):
    has_the_stars(tabular(r"Band & Depth \\ J & deep \\") + SAMPLES["tabular"])


def test_a_table_continued_in_another_is_reported(read):
    with pytest.warns(QPlusWarning, match="Several tables"):
        read(SAMPLES["tabular"] * 2)


def test_an_ampersand_in_a_csv_is_text(has_the_stars):
    has_the_stars("ra,dec,ref\n83.5,-0.75,A & B\n83.75,-0.25,A&A\n84.25,0.5,A & B")
