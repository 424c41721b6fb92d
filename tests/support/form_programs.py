"""A user's FORM program, run on a result."""

import re
import subprocess


def run_form(form_path, folder, program):
    """The printed expressions by name, without blanks."""
    (folder / "test.frm").write_text(f"#-\nOff statistics;\n{program}\nPrint;\n.end\n")
    done = subprocess.run(
        [form_path, "-q", "test.frm"], cwd=folder, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stdout
    return dict(re.findall(r"(\w+)=([^;]*);", "".join(done.stdout.split())))
