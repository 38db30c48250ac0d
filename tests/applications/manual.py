"""Follows the README and each page of the manual as a reader would, in a scratch directory.

Usage: manual.py SOURCE_DIR BINARY_DIR

Every fenced block names its language, and a comment on the line before may say more:

  prm, cmake   <!-- file: NAME --> saves it; <!-- append: NAME --> adds it to that file
  prm          is otherwise run after an include of base.prm
  cpp, cmake   must otherwise be a run of lines from a file that the tests build
  sh           is run; with <!-- builds Stepwell --> only its syntax and its scripts are checked
  text         is output: each line must be in what the commands before it printed
"""
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SOURCE, BINARY = (Path(argument).resolve() for argument in sys.argv[1:3])
HERE = Path(__file__).resolve().parent
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.S | re.M)


def squeezed(text):
    return " ".join(text.split())


def compiled_texts():
    files = [*SOURCE.glob("applications/**/*.cc"), *SOURCE.glob("tests/**/CMakeLists.txt")]
    return [squeezed(file.read_text()) for file in files]


class Reader:
    def __init__(self, scratch):
        self.scratch = scratch
        self.printed = ""
        (scratch / "build").symlink_to(BINARY)
        for folder in ["prm", "applications", "tests"]:
            (scratch / folder).symlink_to(SOURCE / folder)
        for name in ["base.prm", "plate.prm", "weld.prm"]:
            shutil.copy(HERE / "base.prm", scratch / name)
        (scratch / "materials.prm").write_text("")

        # Stand-ins: a queue that runs a job at once, and the picture script without its install.
        tools = scratch / "tools"
        tools.mkdir()
        (tools / "srun").write_text('#!/bin/sh\nexec "$@"\n')
        (tools / "srun").chmod(0o755)
        (tools / "stepwell-plot").symlink_to(SOURCE / "applications/stepwell_plot.py")
        self.environment = {**os.environ, "HOME": str(scratch),
                            "PATH": f"{BINARY / 'bin'}:{tools}:{os.environ['PATH']}"}

    def shell(self, commands, options="-ec", may_fail=False):
        result = subprocess.run(["bash", options, commands], cwd=self.scratch, text=True,
                                env=self.environment, stdout=subprocess.PIPE,
                                stderr=subprocess.STDOUT)
        self.printed = result.stdout
        assert may_fail or result.returncode == 0, f"status {result.returncode}:\n{result.stdout}"

    def follow(self, remark, language, text):
        verb, _, name = remark.partition(": ")
        if verb in ("file", "append"):
            (self.scratch / name).parent.mkdir(exist_ok=True)
            with open(self.scratch / name, "w" if verb == "file" else "a") as file:
                file.write(text)
        elif language == "prm":
            (self.scratch / "snippet.prm").write_text("include base.prm\n" + text)
            self.shell("stepwell run snippet.prm --quiet", may_fail=remark == "is refused")
        elif language in ("cpp", "cmake"):
            assert any(squeezed(text) in whole for whole in compiled_texts()), "it is not compiled"
        elif language == "sh" and remark == "builds Stepwell":
            self.shell(text, "-nc")
            for script in re.findall(r"\b(?:scripts|benchmarks)/[\w-]+", text):
                assert os.access(SOURCE / script, os.X_OK), f"there is no {script}"
        elif language == "sh":
            self.shell(text)
        else:
            assert language == "text", "its language is unknown"
            for line in text.splitlines():
                wanted = squeezed(line.removesuffix("..."))
                assert wanted in squeezed(self.printed), f"'{line}' is not in:\n{self.printed}"


def faults_of(page):
    text = page.read_text()
    for target in re.findall(r"\]\(([^)#:]+)[)#]", re.sub(r"`[^`]*`", "", BLOCK.sub("", text))):
        if not (page.parent / target).exists():
            yield f"{page}: the link to {target} is dead"

    blocks = list(BLOCK.finditer(text))
    if 2 * len(blocks) != text.count("```"):
        yield f"{page}: a block is indented or not closed"
    with tempfile.TemporaryDirectory() as scratch:
        reader = Reader(Path(scratch))
        for block in blocks:
            try:
                reader.follow(block[1] or "", block[2], block[3])
            except AssertionError as fault:
                yield f"{page}:{text[:block.start()].count(chr(10)) + 1}: {fault}"
    print(f"{page.name}: {len(blocks)} blocks", flush=True)


faults = [fault for page in [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md"))]
          for fault in faults_of(page)]
sys.exit("\n".join(faults) or None)
