"""All else is in pyproject.toml.

setuptools packs whatever it finds in build/, which in a used clone holds the modules of earlier versions too. So each
build gets an empty folder.
"""

from tempfile import TemporaryDirectory

from setuptools import setup

with TemporaryDirectory() as folder:
    setup(options={"build": {"build_base": folder}})
