"""The list of harmless mutants is about today's code, and a mutant does change what runs."""

import subprocess
import sys

from tests.campaigns.mutants import TRUSTED, harmless_mutants, mutants_in
from tests.support.paths import ROOT


def test_every_mutant_called_harmless_exists():
    names = [mutant.name for mutant in mutants_in(TRUSTED)]
    assert len(set(names)) == len(names)
    assert harmless_mutants().keys() - set(names) == set()


def test_a_mutant_reaches_those_who_imported_its_function_before():
    script = """
from schemeverify.verification.trusted.replay import require
from tests.campaigns.mutants import mutants_in
next(it for it in mutants_in(["*/trusted/replay.py"]) if "require: skip" in it.name).install()
print(require(False, "this is no longer rejected"))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("None\n", "")
