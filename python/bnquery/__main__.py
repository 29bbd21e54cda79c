import sys

from bnquery.commands import bnquery

sys.exit(bnquery())
