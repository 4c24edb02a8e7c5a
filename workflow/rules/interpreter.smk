"""Lets the pipeline run from a folder such as "My Projects".

Snakemake puts the path of Python into each job's shell command with no quotation marks. A bare name, found first on
the PATH, needs none.
"""

import os
import shlex
import sys

if shlex.quote(sys.executable) != sys.executable:
    os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)])
    sys.executable = os.path.basename(sys.executable)
