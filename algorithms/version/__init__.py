"""Trace roads, pipelines and other lines in aerial, satellite and radar images.

The Python interface is `faintline.algorithms`.
"""

# This file is the one source of the version. The repository has no folder for the `faintline`
# package itself, so pyproject.toml also installs this file as `faintline/__init__.py`. It must
# import nothing, so that `import faintline` stays instant.
__version__ = "0.2.0"
