"""A command spares imports that it does not need, and leaves the libraries whole for a user's code."""

import subprocess
import sys

PROGRAM = """
import gc, sys
from cogenloop.cli.startup import import_closed_loop
import_closed_loop()
assert not {"scipy.stats", "scipy.optimize", "scipy.spatial", "scipy.cluster", "plotly"} & set(sys.modules)
assert gc.isenabled()
from pyomo.common.dependencies import scipy
assert scipy.stats.norm.cdf(0) == 0.5 and scipy.spatial.KDTree
from scipy.integrate import quad
import pyomo.environ
"""


def test_what_is_spared_can_still_be_imported():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
