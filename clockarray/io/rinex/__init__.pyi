from .record_table import read_rinex as read_rinex
from .write import to_rinex as to_rinex
