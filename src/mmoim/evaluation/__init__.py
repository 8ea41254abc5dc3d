"""Paying for points: in this process, in workers, on executors or through a program."""
