"""The reader of FORM's programs gives the matrix that FORM itself has.

python tests/readers/test_form_reader.py CASES compares more programs than the test does.
"""

import random
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from support.common import rational, system_of

from canonica_cas import InputError

SPELLINGS = {
    "Fill": ["Fill"],
    "id": [
        *("id", "ide", "identify", "idnew", "once", "only", "many", "multi"),
        *("id once", "id,only", "id many", "repeat id"),
    ],
    "Local": ["L", "Lo", "Loc", "Local", "G", "Glob", "Global"],
}
CONDITIONS = [
    *("#ifdef `ON'", "#ifdef `UNSET'", "#ifdef UNSET", "#ifdef `EMPTY'", "#ifndef `ON'"),
    *("#ifndef `UNSET'", "#if 0", "#if `K'", "#if `K' > 2", "#if `K' == 3", "#if {`K'%2} != 1"),
    *('#if "`ON\'" == "yes"', "#if `ON' = no", "#if (`K' >= 2) && (`K' < 4)"),
    "#if (`K' == 1) || (`K' <= -1)",
]
VALUES = ["`K'", "(`K')", "{`K'*2+1}", "({1-`K'*5}/2)", "({(1-`K'*5)/2})", "x^{`K'-2}", "`V`N''"]


class Program:
    """A random one, in which each entry may be defined in several places but is so at most once."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.kind, self.size = rng.choice(list(SPELLINGS)), rng.randint(2, 4)
        self.procedures = []
        cells = [(i, j) for i in range(1, self.size + 1) for j in range(1, self.size + 1)]
        if self.kind == "Fill":
            cells = [cells[0], *rng.sample(cells[1:], rng.randint(0, len(cells) - 1))]
        elif self.kind == "Local":
            cells = [(i, None) for i in range(1, self.size + 1)]
        body = [self.definition(*cells[0])]
        body += [self.wrapped(i, j, self.kind != "Fill", depth=2) for i, j in cells[1:]]
        self.head = '#define ON "yes"\n#define EMPTY ""\n#define K "2"\n#define V1 "x"\n#define N\n'
        self.head += f'#define SIZE "{self.size}"\n' + "".join(self.procedures)
        self.head += f"{self.spelled('Symbols', 'S', 'Sym')} x, eps, z;\nCFunction e, f;\n"
        extra = rng.choice(["", ",z?"]) if self.kind == "Fill" else ""
        self.argument = extra.rstrip("?")
        table = f"{self.spelled('CTable', 'Table')} zerofill A(1:`SIZE', 1:{self.size}{extra});\n"
        self.head += "* CTable A(1:7,1:7);\n" + (table if self.kind == "Fill" else "CF A;\n")
        self.body = "".join(body)
        self.tail = rng.choice(["", f".end\n{self.definition(*cells[0])}", "  .END\nnonsense"])

    def spelled(self, *words):
        word = self.rng.choice(words)
        return self.rng.choice([word, word.lower(), word.upper()])

    def instruction(self, text):
        word, blank, rest = text.partition(" ")
        return self.rng.choice(["", "  "]) + self.spelled(word, word.title()) + blank + rest + "\n"

    def definition(self, i, j):
        rng = self.rng
        gaps = ["", " ", "\n  ", "\n* a comment; Fill A(1,1) = 5;\n", "\n#if 0\n+ 7\n#endif\n"]
        value = f"{rng.randint(1, 99)}*eps/x{rng.choice(gaps)}+ eps^2*{rng.choice(VALUES)}"
        if self.kind == "Local":
            left, value = f"dx{i}", f"({value})*f({rng.randint(1, self.size)})"
        else:
            left = f"A({i},{rng.choice(['', ' '])}{j})"
        keyword = self.spelled(*SPELLINGS[self.kind]) + rng.choice([" ", ",", "\n", " \n  ", "\t"])
        return (
            f"{keyword}{left}{rng.choice(gaps[:3])}= {value};{rng.choice(['', ' * id x = 1;'])}\n"
        )

    def wrapped(self, i, j, is_needed, depth):
        """Text that defines the entry once, or if it is not needed, at most once."""
        rng, say = self.rng, self.instruction

        def inner():
            return self.wrapped(i, j, is_needed, depth - 1)

        match rng.randrange(7) if depth else 0:
            case 1 | 2:
                text = say(rng.choice(CONDITIONS)) + inner()
                if rng.random() < 0.4:
                    text += say(f"#elseif `K' == {rng.randint(1, 4)}") + inner()
                if is_needed or rng.random() < 0.5:
                    text += say("#else") + inner()
                return text + say("#endif")
            case 3:
                word = rng.choice(["#define", "#redefine"])
                return say(f'{word} K "{rng.randint(1, 4)}"') + inner()
            case 4:
                body = inner()
                name = f"p{len(self.procedures)}"
                self.procedures.append(say(f"#procedure {name}(K)") + body + say("#endProcedure"))
                if is_needed and rng.random() < 0.5:
                    return inner()
                return say(f"#call {name}({rng.randint(1, 4)})")
            case 5:
                counter = f"n{depth}"
                loop = rng.choice(["1,3", "3,1,-1", "{5,2,7}", "2,`SIZE'"])
                text = say(f"#do {counter} = {loop}") + say(f"#if `{counter}' == 2") + inner()
                return text + say("#endif") + say("#enddo")
        return self.definition(i, j)

    def in_form(self, form_path, folder):
        """FORM's matrix, as a sum over markers."""
        rows = range(1, self.size + 1)
        entries = "+".join(f"e({i},{j})*A({i},{j}{self.argument})" for i in rows for j in rows)
        if self.kind == "Local":
            entries = "+".join(f"e({i})*dx{i}" for i in rows)
        probe = f"Local M = {entries};\n"
        body = probe + self.body if self.kind == "id" else f"{self.body}.sort\n{probe}"
        end = "id e(x?)*f(z?) = e(x,z);\nPrint M;\n.end\n"
        (folder / "test.frm").write_text(f"#-\nOff statistics;\n{self.head}{body}{end}")
        done = subprocess.run(
            [form_path, "-q", "test.frm"], cwd=folder, capture_output=True, text=True, timeout=60
        )
        assert done.returncode == 0, done.stdout
        return re.search(r"M=([^;]*);", "".join(done.stdout.split()))[1]


def compare(seed, form_path, folder):
    program = Program(seed)
    system = system_of(program.head + program.body + program.tail, variables="x")
    printed = program.in_form(form_path, folder)
    assert system.size == program.size, seed
    [matrix] = system.matrices
    for i, row in enumerate(matrix.to_lists(), 1):
        for j, value in enumerate(row, 1):
            entry = re.sub(r"e\(\d,\d\)", "0", printed.replace(f"e({i},{j})", "1"))
            assert value == rational(system.ring, entry), (seed, i, j)


def test_generated_programs(form_path, tmp_path):
    for seed in range(40):
        compare(seed, form_path, tmp_path)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("CTable A(1:3,1:3,x?);\nFill A(1,1) = eps/x;", [3]),
        ("CTable A(2:3,2:3);\nFill A(2,2) = eps/x;", [2]),
        ("CTable A(1:2,1:3,1:3);\nFill A(1,1,1) = eps/x;", [3, 3]),
        ("* CTable A(1:3,1:3);\nFill A(1,1) = eps/x;", [1]),
        ("CTable sparse A(2);\nFill A(2,1) = eps/x;\nLocal F = A(2,1);\nPrint;\n.end", [2]),
        ("Fill A(1,1) = eps/x; .end\nFill A(2,2) = 1;", [1]),
    ],
)
def test_the_size_of_a_table(text, sizes):
    system = system_of(text, variables=["x", "y"][: len(sizes)])
    assert [matrix.height for matrix in system.matrices] == sizes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#include more.h", "2:1: #include is not followed"),
        ("#call other", "2:1: the procedure other is not in this file"),
        ("#switch 1\n#endswitch", "#switch is not followed"),
        ("#if exists(F)\n#endif", "2:5: this condition is not followed"),
        ("#ifdef `X'\n", "2:1: this has no #endif"),
        ("Fill A(2,2) = `N';", "2:1: the value of `N' is not known"),
        ("#do i = 1,999999999\n#enddo", "go on for too long"),
        ("#procedure p\n#call p\n#endprocedure\n#call p", "go on for too long"),
        ('#define a "1"\nFill A(2,2) = `a\' +\n  Sin[x];', "4:3: the function Sin"),
        ("Multiply replace_(u,1);", "2:1: the statement 'Multiply' is not followed"),
        ("Argument;\nid u = 1;\nEndArgument;", "'Argument' is not followed"),
        ("if (count(x,1)) id z = 1;", "'if' is not followed"),
        ("id u = 1;", "2:4: the value of u is not put in"),
        ("id z? = 1;", "may change the system"),
        ("Local u = 1;", "2:7: the value of u is not put in"),
        ("id den(z?) = z;", "another meaning"),
        ("Symbol u(:0);", "this property of u"),
        ("CTable A(1:2,1:3);", "not declared as a table of square matrices"),
        ("CTable A(1:1,1:1);\nFill A(2,2) = 1;", "outside a matrix of size 1"),
        ("Fill A(2,2) = A(1,1);", "A stands on both sides"),
        ("Fill A(2,2) = $c;", r"\$c is not evaluated"),
        ("Fill A(2,2) = fac_(3);", "fac_ is not evaluated"),
        ("Fill A(2,2) = [u];", r"\[u\] and u are two symbols"),
        ("Fill A(2,2) = [2];", "cannot be read"),
        ("Symbols z\nFill A(2,2) = 1;", "2:1: .*is a semicolon missing"),
        ("id select s B(2,2) = 1;", "this option is not followed"),
        ("AutoDeclare Symbol u(:0);", "this property is not applied"),
        (".store", ".store is not followed"),
    ],
)
def test_what_is_not_followed_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        system_of(f"Fill A(1,1) = eps/(x-u);\n{text}", variables="x")


def test_a_log_is_read_for_what_it_prints(form_path, tmp_path):
    program = "S x, eps;\nCF f;\nLocal\ndx1 = eps/x*f(1);\nMultiply 2;\nPrint;\n.end\n"
    (tmp_path / "test.frm").write_text(program)
    log = subprocess.check_output([form_path, "test.frm"], cwd=tmp_path, text=True, timeout=60)
    system = system_of(log)
    assert system.matrices[0].to_lists() == [[rational(system.ring, "2*eps/x")]]
    with pytest.raises(InputError, match="FORM stopped with an error"):
        system_of(log + "Program terminating at test.frm Line 9 -->\n")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        for case in range(int(sys.argv[1])):
            compare(case, shutil.which("form"), Path(scratch))
