from .table import read_rinex as read_rinex
