"""Text tables as particular programs save them, and the ways in which they go wrong."""

import numpy as np
import pytest

from tests.files.samples import TIMES, H, N, U, rows_of, same_bits, saved

PLAIN = rows_of(U)
SPACED = rows_of(U, " ")
TIMED = np.column_stack([TIMES, U])
REVERSED = rows_of(U[:, ::-1])


def each_line(template, text=PLAIN, first=0):
    return "".join(
        template.format(k=k, row=row) + "\n" for k, row in enumerate(text.splitlines(), first)
    )


def with_cell(row, column, cell, header="u1,u2,u3\n"):
    cells = [line.split(",") for line in PLAIN.splitlines()]
    cells[row][column] = cell
    return header + rows_of(cells, spell=str)


QUIETLY_READ = {
    "savetxt": saved(np.savetxt, U),
    "savetxt, commas in the header only": saved(np.savetxt, U[:, ::-1], header="u3,u2,u1"),
    "savetxt, bare header": saved(np.savetxt, U[:, ::-1], header="u3,u2,u1", comments=""),
    "savetxt, footer": saved(np.savetxt, TIMED, header="run 7\nt u1 u2 u3", footer="the end"),
    "savetxt, labelled comment": "# columns: u3 u2 u1\n" + REVERSED,
    "matlab -ascii -tabs": each_line("{row}\t", rows_of(U, "\t", "{:25.16e}".format)),
    "matlab comments": "% made 2024-01-02\n%% u1 u2 u3\n" + each_line("{row} % step {k}", SPACED),
    "octave": "# Created by Octave\n# name: u\n# type: matrix\n# rows: 6\n# columns: 3\n" + SPACED,
    "fortran": rows_of(U, "", lambda x: f"{x:26.17E}".replace("E", "D")),
    "pandas": ",u1,u2,u3\n" + each_line("{k},{row}"),
    "pandas, saved twice": ",Unnamed: 0,u1,u2,u3\n" + each_line("{k},{k},{row}"),
    "pandas, nameless": ",0,1,2\n" + each_line("{k},{row}"),
    "pandas, transposed": ",0,1,2,3,4,5\n" + each_line("u{k},{row}", rows_of(U.T), first=1),
    "R": '"u1" "u2" "u3"\n' + each_line('"{k}" {row}', SPACED, first=1),
    "excel sep": "sep=;\nu1;u2;u3\n" + rows_of(U, ";").replace(".", ","),
    "excel, another sep": "sep=:\n" + rows_of(U, ":"),
    "excel, table at B3": "Title,,,,\n,,,,\n,u3,u2,u1,\n"
    + each_line(",{row},", REVERSED)
    + ",,,,\n",
    "quoted decimal commas": rows_of(U, ",", lambda x: f'"{x!r}"'.replace(".", ",")),
    "decimal commas and spaces": SPACED.replace(".", ","),
    "markdown": "```\n| u1 | u2 | u3 |\n|---|---|---|\n"
    + each_line("|{row}|", rows_of(U, "|"))
    + "```",
    "units": "Time [s],U_1 (N m),u(2),$u_{3}$\n" + rows_of(TIMED),
    "units between spaces": "t [s] u₁ [N m] u₂ [N m] u₃ [N m]\n" + rows_of(TIMED, " "),
    "row of units": "t,u1,u2,u3\ns,Nm,Nm,Nm\n" + rows_of(TIMED),
    "axes": "uz,uy,ux\n" + REVERSED,
    "counted from zero": "u2,u1,u0\n" + REVERSED,
    "named rows": each_line("u{k},{row}", rows_of(U.T), first=1) + "t," + rows_of([TIMES]),
    "times from zero": rows_of(np.column_stack([TIMES - H, U])),
    "times at midpoints": rows_of(np.column_stack([TIMES - H / 2, U])),
    "rounded times": rows_of(np.column_stack([TIMES.round(2), U])),
    "time last": rows_of(np.column_stack([U, TIMES])),
    "index and time": each_line("{k},{row}", rows_of(TIMED), first=1),
    "metadata": "Case,2\nT,0.75\nJ,0.13,0.28,0.17\n\nu1,u2,u3\n" + PLAIN,
    "title with numbers": "Run 3 of 12 on 5 May 2024\n" + SPACED,
    "sentence in a title": "Optimal controls u1 u2 u3\n" + SPACED,
    "sentence in a comment": "# the controls u1, u2, u3 in Nm\n# u1 and u2 are large\n" + PLAIN,
    "typographic minus": PLAIN.replace("-", "−"),
    "dos end of file": PLAIN + "\x1a",
}


@pytest.mark.parametrize("form", QUIETLY_READ)
def test_form_gives_the_same_controls_and_no_notice(controls, form):
    u, notices = controls(QUIETLY_READ[form])
    assert same_bits(u, U)
    assert notices == []


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("note,u1,u2,u3\n" + each_line('"a, b",{row}'), "ignored 'note'"),
        ("u1,u2,u3,note\n" + each_line("{row},"), "ignored 'note'"),
        ("Torque Z,Torque Y,Torque X\n" + REVERSED, "'Torque X', 'Torque Y', 'Torque Z' were"),
        ("u3_Nm,u2_Nm,u1_Nm\n" + REVERSED, "'u1_Nm', 'u2_Nm', 'u3_Nm' were"),
        ("a,b,c\n" + PLAIN, "line 1 does not name u1"),
        ("Var1,Var2,Var3,Var4\n" + rows_of(TIMED), "line 1 does not name u1"),
        ("0,1,2\n" + PLAIN, "taken as labels"),
        (",0,1,2,3,4,5\n" + each_line("{k},{row}", rows_of(U.T)), "taken as labels"),
    ],
)
def test_an_interpretation_comes_with_a_notice(controls, content, notice):
    u, (given,) = controls(content)
    assert same_bits(u, U)
    assert given.startswith(f"{controls.path}: ")
    assert notice in given


def test_a_time_in_the_place_of_a_control_does_not_pass_in_silence(controls):
    _, (notice,) = controls(rows_of(TIMED[:, :3]))
    assert "is a control column missing?" in notice


REFUSED = [
    ("", "the file is empty"),
    ("u1,u2,u3\n", "no row of numbers below the header on line 1"),
    ("Dear colleague,\n", "for example, line 1 is 'Dear colleague,'"),
    ("words\n" * 1001 + PLAIN, "first 1000 lines"),
    (with_cell(2, 1, ""), "line 4, column 2: the cell is empty"),
    (with_cell(0, 0, "", header=""), "line 1, column 1: the cell is empty"),
    (with_cell(0, 2, "", header=""), "line 1, column 3: the cell is empty"),
    (with_cell(2, 1, "").replace(",", "\t"), "line 4, column 2: the cell is empty"),
    (with_cell(2, 1, "").replace(",", " "), "line 4 has 2 cells, but the table has 3"),
    (with_cell(0, 1, "n/a"), "line 2, column 2: 'n/a' is not a number"),
    (with_cell(0, 1, "n/a", header="") + "1,2,3", "line 1, column 2: 'n/a' is not a number"),
    (with_cell(0, 1, "?", header="# u1,u2,u3\n") + "1,2,3", "line 2, column 2: '?' is not a"),
    (with_cell(3, 0, "#DIV/0!") + "1,2,3", "line 5, column 1: '#DIV/0!' is not a number"),
    (with_cell(1, 2, "1_0"), "line 3, column 3: '1_0' is not a number"),
    (with_cell(1, 2, "5 %"), "line 3, column 3: '5 %' is not a number"),
    (with_cell(1, 2, "10²"), "line 3, column 3: '10²' is not a number"),
    (with_cell(1, 2, "\x1b[2J"), r"'\x1b[2J' is not a number"),
    (with_cell(1, 2, "–1").encode("cp1252"), "line 3, column 3: '\ufffd1' is not a number"),
    (with_cell(1, 2, "NaN"), "line 3, column 3: nan is not a finite number"),
    (with_cell(1, 2, "1e999"), "line 3, column 3: inf is not a finite number"),
    (with_cell(1, 2, "1,2"), "line 3 has 4 cells, but the table has 3"),
    (each_line(",{row}")[:-1] + "\n4,1,2,3", "line 7 begins further left"),
    (with_cell(1, 2, '"1,234"'), "'1,234' (line 3, column 3) has a comma, but"),
    ("1,234\t2\t3\n" * N, "'1,234' (line 1, column 1) may mark decimals or thousands"),
    ("u1,u2,u3\n" + PLAIN.replace(".", ","), "decimal commas need semicolons"),
    (PLAIN.replace(".", ","), "is 6×6, but the controls are 6×3 or 3×6"),
    ("u1,u2,u3\n0,0,0\n" + PLAIN, "has 7 steps, but the problem has N = 6. That is N + 1"),
    (rows_of(np.vstack([U, U[0]]).T), "has 7 steps, but the problem has N = 6. That is N + 1"),
    (rows_of(U[1:]), "to line 5, column 3 has 5 rows, but the problem has N = 6"),
    ("t,u1,u2\n" + rows_of(TIMED[:, :3]), "line 1: the names 't', 'u1', 'u2' must include"),
    ("u1,u2,u3,u1\n" + rows_of(TIMED), "must include u1, u2 and u3, once each"),
    ("u1,u2,u3,u4\n" + rows_of(TIMED), "must include u1, u2 and u3, once each"),
    ("t,u1,u2,u3\n" + PLAIN, "line 2 has 3 cells, but the table has 4"),
    ("t,u1,u2,u3\n" + each_line("{k},{row}"), "line 3, column 1: 1 is not the time of step 2"),
    ("k,u1,u2,u3\n" + rows_of(TIMED), "line 2, column 1: 0.125 is not the step number"),
    (rows_of(TIMED[[0, 1, 3, 2, 4, 5]]), "line 3, column 1: 0.5 is not the time or step number"),
    (rows_of(U[:, :2]), "is 6×2, but the controls are 6×3 or 3×6"),
    ("u =\n\n   1.0e+03 *\n\n" + SPACED, "line 3: '1.0e+03 *' scales a matrix"),
    (rows_of(TIMED * 1.25), "go up by h = 0.125"),
    (rows_of(U[:, [0, 1, 2, 0]]), "beside the three controls there may only be"),
    ("# the file holds u = [u3, u2, u1]\n" + REVERSED, "line 1 lists u1, u2 and u3 in another"),
    (each_line("# name: u{k}\n# type: matrix\n{row}", rows_of(U.T)), "holds several arrays"),
    ("u1,1,2,3,4,5,6\nu2,1,2,3,4,,6\nu3,1,2,3,4,5,6", "line 2, column 6: the cell is empty"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_refusal_names_the_place_and_the_cause(controls, content, message):
    assert message in controls.refusal(content)


@pytest.mark.parametrize(("content", "first"), [("1,234;2;3\n", 1.234), ("1,234 0,5 3\n", 1.234)])
def test_a_semicolon_or_another_cell_shows_that_a_comma_is_decimal(controls, content, first):
    assert controls(content, N=1)[0][0, 0] == first


def test_a_square_table_must_say_which_way_round_it_is(controls):
    assert "either the rows or the columns" in controls.refusal(rows_of(U[:3]), N=3)
    for content in ("u1,u2,u3\n" + rows_of(U[:3]), rows_of(TIMED[:3]), rows_of(TIMED[:3].T)):
        assert same_bits(controls(content, N=3)[0], U[:3])
    assert same_bits(controls(rows_of(np.eye(3)), N=3)[0], np.eye(3))
    assert "N + 1" in controls.refusal(rows_of(U[:4]), N=3)


def test_a_fault_deep_in_a_long_file_is_placed(controls):
    content = "1,2,3\n" * 30_000 + "\n# a comment\n1,x,3\n"
    assert "line 30003, column 2: 'x'" in controls.refusal(content, N=30_001)


@pytest.mark.parametrize(
    "kind",
    ["sparse matrix", "global sparse bool matrix", "diagonal matrix", "double_range", "string"],
)
def test_what_octave_does_not_save_as_rows_is_refused(controls, kind):
    message = controls.refusal(f"# name: u\n# type: {kind}\n# rows: 6\n# columns: 3\n{SPACED}")
    assert message.startswith(f"line 2: with 'type: {kind}'")


def test_a_matrix_market_file_is_refused(controls):
    content = "%%MatrixMarket matrix coordinate real general\n6 3 5\n" + "1 2 0.5\n" * 5
    assert "Matrix Market" in controls.refusal(content)


@pytest.mark.parametrize("kind", ["global matrix", "float matrix", "sparse grid, long range"])
def test_another_comment_on_the_type_is_harmless(controls, kind):
    assert same_bits(controls(f"# name: u\n# type: {kind}\n{SPACED}")[0], U)


def test_a_cell_in_a_legacy_code_page_is_refused_with_a_word_on_the_encoding(controls):
    assert "save the file as UTF-8" in controls.refusal(f"{PLAIN}1,2,３\n".encode("cp932"))


def test_json_may_have_a_note_in_shift_jis(controls):
    assert same_bits(controls(f'{{"note": "表", "u": {U.tolist()}}}'.encode("cp932"))[0], U)
