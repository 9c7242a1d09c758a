"""The folder that `reprocess` keeps: its journal and checkpoints, and opening it as one Dataset."""
