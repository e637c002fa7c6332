"""docs/processing.md, followed from its first line to its last."""

import os
import re
import shutil

import pytest

from harness import BUILD, PROJECT, wait_for


@pytest.mark.skipif(not shutil.which("gfortran"), reason="no gfortran")
def test_every_example_of_the_guide(site):
    port = site.free_port()
    guide = (PROJECT / "docs/processing.md").read_text(encoding="utf-8")
    env = {"PATH": f"{BUILD}/bin:{os.environ['PATH']}", "PROJECT": PROJECT,
           "FRONTAL_CONFIG": None, "FRONTAL_DATA": None}

    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", guide, re.DOTALL | re.MULTILINE):
        if language == "yaml":
            with open(site.folder / "capsule.yaml", "a", encoding="utf-8") as definitions:
                definitions.write(text.replace("15020", str(port)))
        elif language == "sh":
            sim, frontal = (line.split()[1:] for line in text.splitlines())
            site.start_sim(*sim, ports=[port], env=env)
            site.start(*frontal, env=env)
            # Now, since the simulated current burns the detectors out within a minute.
            wait_for(lambda: {entry["quality"] for entry in site.get("capsule").values()}
                     == {"good"})
        else:
            for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
                assert site.run("sh", "-c", command, env=env).stdout == shown, command
